"""Single diagonal Gaussians from their moments: rows of count, D sums and D sums of squares."""

from collections.abc import Callable, Iterator

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, as_float32, as_int32
from pyhmm.jit import nonallocating_kernel

TIE = 1e-4  # gains this close are equal, so that rounding does not choose between them


def moments_by_group(features: Floats, groups: Ints, count: int) -> Floats:
    """(T, D) features to (count, 1 + 2D) moments. Frames of a negative group are left out."""
    moments = np.zeros((count, 1 + 2 * features.shape[1]))
    _add_moments(as_float32(features), as_int32(groups), moments)
    return moments


@nonallocating_kernel
def _add_moments(features: Floats, groups: Ints, moments: Floats) -> None:
    dim = features.shape[1]
    for frame in range(len(groups)):
        if groups[frame] >= 0:
            row = moments[groups[frame]]
            row[0] += 1
            for d in range(dim):
                x = np.float64(features[frame, d])
                row[1 + d] += x
                row[1 + dim + d] += x * x


def mean_and_variance(moments: Floats) -> tuple[Floats, Floats]:
    dim = moments.shape[-1] // 2
    scaled = moments[..., 1:] / np.maximum(moments[..., :1], 1e-10)
    return scaled[..., :dim], scaled[..., dim:] - scaled[..., :dim] ** 2


def log_likelihood(moments: Floats, floor: Floats) -> Floats:
    """Of the frames under their own Gaussian, less a constant for each frame."""
    variance = mean_and_variance(moments)[1]
    floored = np.maximum(variance, floor)
    return -0.5 * moments[..., 0] * (np.log(floored) + variance / floored).sum(axis=-1)


def best_question(
    moments: Floats, answers: Bools, worth: Callable[[Floats], Floats]
) -> tuple[int, float, Floats] | None:
    """The row of (Q, V) `answers` that best divides (V, W) moments, its gain, and its two sums."""
    sizes = answers.sum(axis=1)
    useful = np.flatnonzero((sizes > 0) & (sizes < len(moments)))
    if not len(useful):
        return None
    total = moments.sum(axis=0)
    yes = answers[useful] @ moments
    gains = worth(yes) + worth(total - yes) - worth(total)
    best = np.argmax(gains >= gains.max() - TIE)
    return int(useful[best]), float(gains[best]), np.array([yes[best], total - yes[best]])


def cheapest_merges(moments: Floats, floor: Floats) -> Iterator[tuple[int, int, float]]:
    """Bottom-up clustering: (i, j, loss) for each merge of row j into the lower row i."""
    moments, size = moments.copy(), len(moments)
    own = log_likelihood(moments, floor)
    alive = np.ones(size, bool)
    losses = np.full((size, size), np.inf)

    def price(i: int, others: Ints) -> None:
        merged = log_likelihood(moments[i] + moments[others], floor)
        losses[i, others] = losses[others, i] = own[i] + own[others] - merged

    for i in range(1, size):
        price(i, np.arange(i))
    for _ in range(size - 1):
        i, j = divmod(int(losses.argmin()), size)
        yield i, j, float(losses[i, j])
        moments[i] += moments[j]
        own[i] = log_likelihood(moments[i], floor)
        alive[j] = False
        losses[j] = losses[:, j] = np.inf
        price(i, np.flatnonzero(alive & (np.arange(size) != i)))
