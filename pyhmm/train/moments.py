"""Single diagonal Gaussians from their moments, and what splitting or merging them is worth.

A row of moments has 1 + 2D columns: the number of frames, their sum, and the sum of their squares.
Rows add up.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, as_float32, as_int32
from pyhmm.jit import nonallocating_kernel

TIE = 1e-4  # gains this close are equal, so that rounding does not choose between them
FRAMES = 0  # the column of the number of frames


class MomentParts(NamedTuple):
    frames: Floats  # (..., 1)
    sums: Floats  # (..., D)
    squares: Floats  # (..., D)


class Division(NamedTuple):
    question: int
    gain: float
    halves: Floats  # (2, W) the sums of the values that answer yes, and no


class Merge(NamedTuple):
    kept: int  # the lower row, which from now on stands for both
    merged: int
    loss: float  # of log-likelihood


def parts_of(moments: Floats) -> MomentParts:
    """Views of the columns of (..., 1 + 2D) moments."""
    dim = moments.shape[-1] // 2
    return MomentParts(
        frames=moments[..., :1], sums=moments[..., 1 : 1 + dim], squares=moments[..., 1 + dim :]
    )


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
            row[FRAMES] += 1
            for d in range(dim):
                x = np.float64(features[frame, d])
                row[1 + d] += x
                row[1 + dim + d] += x * x


def mean_and_variance(moments: Floats) -> tuple[Floats, Floats]:
    """Each (..., D)."""
    frames, sums, squares = parts_of(moments)
    frames = np.maximum(frames, 1e-10)
    mean = sums / frames
    return mean, squares / frames - mean**2


def log_likelihood(moments: Floats, floor: Floats) -> Floats:
    """(...,) of each row's frames under their own Gaussian, less a constant for each frame.

    It is  -frames / 2 * sum_d (log v_d + variance_d / v_d),  where v is the floored variance.
    """
    _, variance = mean_and_variance(moments)
    floored = np.maximum(variance, floor)
    return -0.5 * moments[..., FRAMES] * (np.log(floored) + variance / floored).sum(axis=-1)


def best_question(
    moments: Floats, answers: Bools, worth: Callable[[Floats], Floats]
) -> Division | None:
    """The one of Q questions with the most gain, which is  worth(yes) + worth(no) - worth(all).

    `moments` (V, W) has a row for each of V values, such as left phones, and `answers` is (Q, V).
    None if no question tells these values apart.
    """
    sizes = answers.sum(axis=1)
    useful = np.flatnonzero((sizes > 0) & (sizes < len(moments)))
    if not len(useful):
        return None
    total = moments.sum(axis=0)
    yes = answers[useful] @ moments
    no = total - yes
    gains = worth(yes) + worth(no) - worth(total)
    best = np.argmax(gains >= gains.max() - TIE)
    halves = np.array([yes[best], no[best]])
    return Division(question=int(useful[best]), gain=float(gains[best]), halves=halves)


def cheapest_merges(moments: Floats, floor: Floats) -> Iterator[Merge]:
    """Bottom-up clustering of (N, 1 + 2D) rows: N - 1 merges, each the one that loses least."""
    moments = moments.copy()
    size = len(moments)
    own = log_likelihood(moments, floor)
    alive = np.ones(size, bool)
    losses = np.full((size, size), np.inf)

    def price(row: int, others: Ints) -> None:
        together = log_likelihood(moments[row] + moments[others], floor)
        losses[row, others] = losses[others, row] = own[row] + own[others] - together

    for row in range(1, size):
        price(row, np.arange(row))
    for _ in range(size - 1):
        kept, merged = divmod(int(losses.argmin()), size)
        yield Merge(kept=kept, merged=merged, loss=float(losses[kept, merged]))
        moments[kept] += moments[merged]
        own[kept] = log_likelihood(moments[kept], floor)
        alive[merged] = False
        losses[merged] = losses[:, merged] = np.inf
        price(kept, np.flatnonzero(alive & (np.arange(size) != kept)))
