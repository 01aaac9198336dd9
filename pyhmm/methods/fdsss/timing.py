"""Step 5's clustering of the state transition timings. The method is our reconstruction.

There are A allophones and F features. Every allophone is cut into S slots of time.
"""

from itertools import combinations

import numpy as np

from pyhmm.arrays import Floats, Ints, sum_rows

_ITERATIONS = 6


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
