"""fMLLR: for each speaker, the affine transform of the features that suits a model best.

This is the constrained MLLR of Gales (1998), "Maximum likelihood linear transformations for
HMM-based speech recognition". A frame o becomes A o + b = W z, where W = [A b] and z = [o 1].
"""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32
from pyhmm.model.model import Model
from pyhmm.parallel import thread_map
from pyhmm.search.scorer import make_scorer
from pyhmm.train.adaptation.rows import best_rows, unpacked, weighted_products
from pyhmm.train.statistics import Occupancy, frame_averages

log = logging.getLogger(__name__)
UPDATE_TYPES = ("full", "diag", "offset", "none")
_SWEEPS = 40
_MIN_FRAMES = 500.0  # below which a speaker keeps the transform that they had

Transforms = dict[str, Floats]  # each speaker's (D, D + 1) W


@dataclass(frozen=True)
class FmllrOptions:
    update_type: str = "full"
    silence_weight: float = 0.0


class FmllrStatistics(NamedTuple):
    """Sums over frames t and Gaussians m, each term times the posterior gamma_m(t).

    They are always of features without a transform, so that transforms are never composed.
    """

    frames: Floats  # (1,) beta, the sum of 1
    linear: Floats  # (D, D + 1) row i is k_i, the sum of z mean_mi / variance_mi
    quadratic: Floats  # (D, (D + 1)(D + 2) / 2) row i packs G_i, the sum of z z' / variance_mi

    def plus(self, other: "FmllrStatistics") -> "FmllrStatistics":
        return FmllrStatistics(*(a + b for a, b in zip(self, other, strict=True)))


class Evidence(NamedTuple):
    """Some frames, what was said in them, and by whom."""

    plain: Floats  # (T, D) without transforms
    current: Floats  # (T, D) the same frames, as the aligner takes them
    occupancy: Occupancy
    frames_of: Mapping[str, Ints | slice]  # by speaker


class Adapter:
    """Estimates transforms for `model`: `statistics` of each piece of speech, then `transforms`.

    `aligner` gives the posteriors of the Gaussians. It is the model itself, or one with the same
    components in each state for features that are not adapted yet. A full covariance counts by
    its diagonal.
    """

    def __init__(
        self, model: Model, aligner: Model, silence: Collection[int], options: FmllrOptions
    ) -> None:
        self._aligner = aligner.pooled()
        self._options = options
        self._scorer = make_scorer(self._aligner.gaussians, self._aligner.states)
        pool = model.pooled().gaussians
        is_silent = np.isin(model.transitions.phone_of, list(silence))
        self._weight_of = np.where(is_silent, options.silence_weight, 1.0)
        numerators = np.column_stack([pool.means, np.ones_like(pool.means)])
        self._table = as_float32(numerators / np.tile(pool.variances, 2))
        # Kaldi's files and ours number the same Gaussians differently.
        self._table[aligner.states.gaussians] = self._table[model.states.gaussians]
        self.identity = np.eye(model.dim, model.dim + 1, dtype=np.float32)

    def statistics(self, evidence: Evidence) -> Iterator[tuple[str, FmllrStatistics]]:
        """Those of each speaker in it."""
        averages = self.averages(evidence.current, evidence.occupancy)
        for speaker, frames in evidence.frames_of.items():
            yield speaker, _sum_over_frames(evidence.plain[frames], averages[frames])

    def transforms(
        self,
        parts: Iterable[tuple[str, FmllrStatistics]],
        *,
        num_parts: Mapping[str, int],
        starts: Mapping[str, Floats],
        threads: int = 1,
    ) -> Transforms:
        """From `num_parts[speaker]` parts of each speaker's statistics, in any order.

        A speaker's estimate begins at `starts[speaker]`, or else at the identity, and stays there
        if they say too little.
        """

        def solve(total: tuple[str, FmllrStatistics]) -> tuple[str, Floats]:
            speaker, stats = total
            return speaker, self._maximise(stats, starts.get(speaker, self.identity))

        return dict(thread_map(solve, _sum_by_speaker(parts, num_parts), threads))

    def averages(self, features: Floats, occupancy: Occupancy) -> Floats:
        """(T, 2D + 1) sums over Gaussians of gamma times: mean / variance, 1 / variance, and 1."""
        weights = occupancy.weights * self._weight_of[occupancy.ids]
        occupancy = replace(occupancy, weights=weights).where(weights > 0)
        averages = frame_averages(self._aligner, self._scorer, features, occupancy, self._table)
        totals = np.bincount(occupancy.frames, occupancy.weights, len(features))
        return np.column_stack([averages, as_float32(totals)])

    def _maximise(self, stats: FmllrStatistics, start: Floats) -> Floats:
        kind = self._options.update_type
        if kind == "none" or stats.frames[0] < _MIN_FRAMES:
            return start
        if kind != "full":
            return _diagonal_transform(stats, may_scale=kind == "diag")
        rows = best_rows(
            count=stats.frames[0],
            linear=stats.linear,
            quadratic=unpacked(stats.quadratic),
            start=start,
            sweeps=_SWEEPS,
        )
        return as_float32(rows)


def _sum_over_frames(plain: Floats, averages: Floats) -> FmllrStatistics:
    dim = plain.shape[1]
    used = averages[:, -1] > 0
    scaled_means, precisions, weights = np.split(averages[used], [dim, 2 * dim], axis=1)
    extended = np.ones((used.sum(), dim + 1), np.float32)  # z
    extended[:, :dim] = plain[used]
    return FmllrStatistics(
        frames=weights.sum(axis=0, dtype=np.float64),
        linear=scaled_means.T.astype(np.float64) @ extended,
        quadratic=weighted_products(precisions, extended),
    )


def _sum_by_speaker(
    parts: Iterable[tuple[str, FmllrStatistics]], num_parts: Mapping[str, int]
) -> Iterator[tuple[str, FmllrStatistics]]:
    """Each sum is given up as soon as it is whole, so that few are in memory at once."""
    waiting: dict[str, tuple[int, FmllrStatistics]] = {}
    for speaker, stats in parts:
        seen, before = waiting.pop(speaker, (0, None))
        total = stats if before is None else before.plus(stats)
        if seen + 1 == num_parts[speaker]:
            yield speaker, total
        else:
            waiting[speaker] = seen + 1, total


def _diagonal_transform(stats: FmllrStatistics, may_scale: bool) -> Floats:
    """(D, D + 1) the best W whose A is diagonal, or is the identity. It has a closed form."""
    quadratic = unpacked(stats.quadratic)
    dims = np.arange(len(quadratic))
    square = quadratic[dims, dims, dims]
    cross = quadratic[dims, dims, -1]
    total = quadratic[:, -1, -1]
    linear_in_offset = stats.linear[:, -1]
    scales = np.ones(len(dims))
    if may_scale:  # with the best offset put in, a scale s solves  a s^2 - b s - beta = 0
        a = np.maximum(square - cross**2 / total, 1e-10)
        b = stats.linear[dims, dims] - cross * linear_in_offset / total
        scales = (b + np.sqrt(b**2 + 4 * a * stats.frames)) / (2 * a)
    offsets = (linear_in_offset - scales * cross) / total
    return as_float32(np.column_stack([np.diag(scales), offsets]))


def warn_of_unadapted(transforms: Mapping[str, Floats], options: FmllrOptions) -> None:
    left = sorted(s for s, matrix in transforms.items() if (matrix == np.eye(*matrix.shape)).all())
    if left and options.update_type != "none":
        problem = f"have under {_MIN_FRAMES:.0f} frames of speech and are not adapted"
        log.warning(
            "%d of %d speakers, such as %s, %s", len(left), len(transforms), left[0], problem
        )
