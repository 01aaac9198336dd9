"""Step 5's clustering of the state transition timings. The method is our reconstruction.

There are A allophones and F features. Every allophone is cut into S slots of time.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pyhmm.arrays import Floats, Ints, distinct_rows, sum_rows
from pyhmm.methods.fdsss.coverage import Coverage
from pyhmm.methods.fdsss.nets import FeatureNet
from pyhmm.methods.sss.net import Net
from pyhmm.methods.sss.tokens import Axis

_ITERATIONS = 6
_LEAST_WIDTH = 1e-3  # of a slot, as a share of its phone


def place_on_slots(nets: Sequence[FeatureNet], unsaid: Ints, slots: int) -> Coverage:
    """Give each slot of each triphone the state of every net that covers it.

    The triphones are those of the nets' tokens, and (N, 3) `unsaid` ones, as if of one frame each.
    """
    tokens = nets[0].net.tokens
    said = tokens.contexts[:, : Axis.RIGHT + 1]
    triphones, triphone_of = distinct_rows(np.concatenate([said, unsaid]))
    parameters = [each.net.parameters() for each in nets]
    chains = np.stack([_chains(each.net, triphones, slots) for each in nets], axis=1)
    durations = np.zeros(chains.shape)
    for n, own in enumerate(parameters):
        durations[:, n] = (chains[:, n] >= 0) / (1 - np.exp(own.staying[chains[:, n]]))
    places, widths = share_boundaries(durations)
    covering = np.take_along_axis(chains, places, axis=2)

    columns = []
    first = 0  # the number of the net's first scalar
    for n, own in enumerate(parameters):
        numbers = first + np.arange(own.means.size).reshape(own.means.shape)
        columns.append(numbers[covering[:, n].ravel()])
        first += own.means.size
    sizes = np.append(np.diff(tokens.offsets), np.ones(len(unsaid)))
    frames = sum_rows(sizes, triphone_of, len(triphones))
    slot_numbers = np.tile(np.arange(slots), len(triphones))
    return Coverage(
        events=np.column_stack([triphones.repeat(slots, axis=0), slot_numbers]),
        components=np.zeros(widths.size, np.int64),
        frames=(frames[:, None] * np.maximum(widths, _LEAST_WIDTH)).ravel(),
        scalars=np.hstack(columns),
        means=np.concatenate([own.means.ravel() for own in parameters]),
        variances=1 / np.concatenate([own.precisions.ravel() for own in parameters]),
    )


def _chains(net: Net, triphones: Ints, slots: int) -> Ints:
    """(A, S) the states that serve each triphone, in the order of time, then -1."""
    chains = np.full((len(triphones), slots), -1)
    lengths = np.zeros(len(triphones), np.int64)
    for state in sorted(net.states.values(), key=lambda state: state.position):
        holds = [state.classes[axis][phones] for axis, phones in enumerate(triphones.T)]
        served = np.flatnonzero(np.all(holds, axis=0))
        chains[served, lengths[served]] = state.number
        lengths[served] += 1
    return chains


def share_boundaries(durations: Floats) -> tuple[Ints, Floats]:
    """Cluster the features' boundaries, on each allophone's time axis from 0 to 1, into S - 1.

    `durations` (A, F, S) are those of each feature's chain of states, then zeros. Returns (A, F, S)
    the place in the chain that covers each of the S slots, and (A, S) the slots' widths.

    This is k-means in which one feature's boundaries go to different clusters, so that none of its
    states is squeezed out.
    """
    allophones, _, slots = durations.shape
    times = np.cumsum(durations, axis=2) / durations.sum(axis=2, keepdims=True)
    num_boundaries = (durations > 0).sum(axis=2) - 1  # (A, F)
    shared = np.tile(np.arange(1, slots) / slots, (allophones, 1))  # (A, S - 1) the centres
    steps = np.zeros(durations.shape, np.int64)  # 1 in a slot where the feature changes state
    for _ in range(_ITERATIONS):
        steps[:] = 0
        sums = np.zeros(shared.size)
        members = np.zeros(shared.size)
        # Each chain of `count` boundaries takes the `count` shared ones that fit it best.
        for count in range(1, slots):
            owners, features = np.nonzero(num_boundaries == count)
            own = times[owners, features, :count]
            choices = np.array(list(combinations(range(slots - 1), count)))
            errors = ((shared[owners][:, choices] - own[:, None]) ** 2).sum(axis=2)
            chosen = choices[errors.argmin(axis=1)]
            steps[owners[:, None], features[:, None], chosen + 1] = 1
            clusters = (owners[:, None] * (slots - 1) + chosen).ravel()
            sums += sum_rows(own.ravel(), clusters, shared.size)
            members += np.bincount(clusters, minlength=shared.size)
        # Each shared boundary moves to the mean of those that took it.
        centres = np.where(members > 0, sums / np.maximum(members, 1), shared.ravel())
        shared = np.sort(centres.reshape(shared.shape), axis=1)
    places = np.cumsum(steps, axis=2)
    widths = np.diff(shared, prepend=0, append=1, axis=1)
    return places, widths
