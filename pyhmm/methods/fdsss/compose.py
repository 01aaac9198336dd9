"""Step 5: the features' nets, joined into asynchronous-transition HMMs (AT-HMMs).

An allophone becomes an ordinary left-to-right HMM of S states, one for each slot of time. Such a
composite state takes each feature's mean and variance from the scalar state that covers its slot,
so a feature changes state only where its own net does. A phone has A allophones, and there are F
nets.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of
from pyhmm.methods.fdsss.nets import FeatureNet
from pyhmm.methods.fdsss.timing import share_boundaries
from pyhmm.methods.sss.paths import parallel_chains, path_table
from pyhmm.methods.sss.phone_nets import TrainingSet, fixed_allophones
from pyhmm.methods.sss.tokens import Axis
from pyhmm.model.assembly import Allophones, with_units
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.units import Unit

_SHORTEST_STAY = 1.05  # frames; every state keeps its self-loop


@dataclass(frozen=True)
class _PhonePlan:
    """A phone's allophones, as the state of each net in each slot."""

    slots: Ints  # (A, S, F)
    staying: Floats  # (S,) self-loop probabilities
    table: Ints  # (left classes, right classes) which allophone
    left_classes: Ints  # by left phone
    right_classes: Ints  # by right phone


def compose_model(
    training: TrainingSet, nets: Sequence[FeatureNet], length: int, max_allophones: int
) -> Model:
    """Every allophone gets `length` states. Slots that agree in all the nets are one state."""
    plans = _plans(training, nets, length, max_allophones)
    rows = np.concatenate([plan.slots.reshape(-1, len(nets)) for plan in plans.values()])
    composites, composite_of = _distinct(rows)
    states = len(training.fixed_states()) + composite_of
    edges = offsets_of([len(plan.slots) * length for plan in plans.values()])
    units = fixed_allophones(training)
    for (phone, plan), own in zip(plans.items(), np.split(states, edges[1:-1]), strict=True):
        units[phone] = _allophones(plan, own.reshape(-1, length))
    return with_units(training.monophones, _scalar_pool(training, nets, composites), units)


def _plans(
    training: TrainingSet, nets: Sequence[FeatureNet], length: int, max_allophones: int
) -> dict[int, _PhonePlan]:
    parameters = [each.net.parameters() for each in nets]
    durations = [1 / (1 - np.exp(own.staying)) for own in parameters]
    scaled_means = [own.means * np.sqrt(np.median(own.precisions, axis=0)) for own in parameters]
    plans = {}
    for group, tokens in zip(training.groups, training.tokens, strict=True):
        mean_frames = len(tokens.frames) / len(tokens)
        for phone in group:
            plan = _plan(nets, durations, phone, length, mean_frames)
            contexts = tokens.contexts[tokens.contexts[:, Axis.PHONE] == phone]
            if not len(contexts):  # never said in this word position
                contexts = tokens.contexts
            plans[phone] = _commonest(plan, contexts, scaled_means, max_allophones)
    return plans


def _allophones(plan: _PhonePlan, states: Ints) -> Allophones:
    """Left-to-right HMMs over the model's (A, S) states."""
    chain = tuple(range(states.shape[1]))
    matrix = parallel_chains([chain], dict(enumerate(chain)), plan.staying).matrix
    units = [Unit(tuple(row), matrix) for row in states.tolist()]
    return Allophones(units, plan.table, plan.left_classes, plan.right_classes)


def _plan(
    nets: Sequence[FeatureNet], durations: Sequence[Floats], phone: int, length: int, frames: float
) -> _PhonePlan:
    """Find a phone's allophones, and place every feature's states on their slots.

    `durations` are the expected ones of each net's states, and `frames` is the phone's mean length.
    """
    # Two contexts are one allophone if every net gives them the same path.
    tables = [path_table(each.net, phone) for each in nets]
    lefts, left_of = _distinct(np.column_stack([table.left_classes for table in tables]))
    rights, right_of = _distinct(np.column_stack([table.right_classes for table in tables]))
    cells = [
        table.table[np.ix_(lefts[:, n], rights[:, n])].ravel() for n, table in enumerate(tables)
    ]
    allophones, allophone_of = _distinct(np.column_stack(cells))

    chains = np.empty((len(allophones), len(nets), length), np.int32)
    stays = np.empty(chains.shape)
    for n, table in enumerate(tables):
        padded = np.array([chain + (-1,) * (length - len(chain)) for (chain,) in table.choices])
        chains[:, n] = padded[allophones[:, n]]
        stays[:, n] = np.where(chains[:, n] >= 0, durations[n][chains[:, n]], 0)
    places, widths = share_boundaries(stays)
    return _PhonePlan(
        slots=np.take_along_axis(chains, places, axis=2).transpose(0, 2, 1),
        staying=1 - 1 / np.maximum(frames * widths.mean(axis=0), _SHORTEST_STAY),
        table=allophone_of.reshape(len(lefts), len(rights)),
        left_classes=left_of,
        right_classes=right_of,
    )


def _commonest(
    plan: _PhonePlan, contexts: Ints, scaled_means: Sequence[Floats], count: int
) -> _PhonePlan:
    """Keep the allophones that the contexts use most, and give each other the nearest of those.

    Between them the features tell nearly all triphones apart, and a graph with a unit for each is
    too slow to search. `scaled_means` are each net's means over its typical deviation.
    """
    if len(plan.slots) <= count:
        return plan
    lefts = plan.left_classes[contexts[:, Axis.LEFT]]
    rights = plan.right_classes[contexts[:, Axis.RIGHT]]
    uses = np.bincount(plan.table[lefts, rights], minlength=len(plan.slots))
    kept = np.argsort(-uses, kind="stable")[: min(count, np.count_nonzero(uses))]
    by_net = [means[plan.slots[:, :, n]] for n, means in enumerate(scaled_means)]
    points = np.hstack([means.reshape(len(uses), -1) for means in by_net])
    # Squared distances, less each row's own norm, which does not change the nearest.
    distances = (points[kept] ** 2).sum(axis=1) - 2 * points @ points[kept].T
    return replace(plan, slots=plan.slots[kept], table=distances.argmin(axis=1)[plan.table])


def _distinct(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and which each row is. Comparing them as bytes is the fast way."""
    rows = np.ascontiguousarray(rows, np.int32)
    as_bytes = rows.view(f"V{rows[0].nbytes}").ravel()
    _, firsts, numbers = np.unique(as_bytes, return_index=True, return_inverse=True)
    return rows[firsts], numbers


def _scalar_pool(training: TrainingSet, nets: Sequence[FeatureNet], composites: Ints) -> Gaussians:
    """The silences' Gaussians, then one for each row of F net states, with their scalars tied."""
    fixed = training.fixed_states()
    source = training.monophones.gaussians
    means = [source.means[fixed].ravel()]
    variances = [source.variances[fixed].ravel()]
    scalar_of = np.empty((len(fixed) + len(composites), source.dim), np.int32)
    scalar_of[: len(fixed)] = np.arange(len(means[0])).reshape(-1, source.dim)
    for each, states in zip(nets, composites.T, strict=True):
        parameters = each.net.parameters()
        width = len(each.features)
        first = sum(map(len, means))
        scalar_of[len(fixed) :, each.features] = first + states[:, None] * width + np.arange(width)
        means.append(parameters.means.ravel())
        variances.append(1 / parameters.precisions.ravel())
    return Gaussians.from_scalars(np.concatenate(means), np.concatenate(variances), scalar_of)
