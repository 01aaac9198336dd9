"""fMLLR: an affine transform of each speaker's features that suits a model best."""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, as_float32
from pyhmm.model.model import Model
from pyhmm.search.scorer import make_scorer
from pyhmm.train.statistics import Occupancy, frame_averages
from pyhmm.train.transforms import best_rows, unpacked, weighted_products

log = logging.getLogger(__name__)
UPDATE_TYPES = ("full", "diag", "offset", "none")
_SWEEPS = 40
_MIN_FRAMES = 500.0  # below which a speaker keeps the transform that they had


@dataclass(frozen=True)
class FmllrOptions:
    update_type: str = "full"
    silence_weight: float = 0.0


class FmllrStatistics(NamedTuple):
    """Always of features without a transform, so that transforms are never composed."""

    frames: Floats  # (1,)
    linear: Floats  # (D, D + 1)
    quadratic: Floats  # packed

    def plus(self, other: "FmllrStatistics") -> "FmllrStatistics":
        return FmllrStatistics(*(a + b for a, b in zip(self, other, strict=True)))


class Adapter:
    """Estimates transforms for `model`. A full covariance counts by its diagonal.

    `aligner` shares frames among the Gaussians. It is the model itself, or one with the same
    components in each state for features that are not adapted yet.
    """

    def __init__(
        self, model: Model, aligner: Model, silence: Collection[int], options: FmllrOptions
    ) -> None:
        self._aligner = aligner.pooled()
        self._options = options
        self._scorer = make_scorer(aligner.gaussians, self._aligner.states)
        pool = model.gaussians
        is_silent = np.isin(model.transitions.phone_of, list(silence))
        self._weight_of = np.where(is_silent, options.silence_weight, 1.0)
        self._table = as_float32(
            np.column_stack([pool.means, np.ones_like(pool.means)]) / np.tile(pool.variances, 2)
        )
        # Kaldi's files and ours number the same Gaussians differently.
        self._table[aligner.states.gaussians] = self._table[model.states.gaussians]
        self.identity = np.eye(model.dim, model.dim + 1, dtype=np.float32)

    def averages(self, features: Floats, occupancy: Occupancy) -> Floats:
        """(T, 2D + 1) each frame's mean over variance, its precision, and its weight."""
        weights = occupancy.weights * self._weight_of[occupancy.ids]
        occupancy = replace(occupancy, weights=weights).where(weights > 0)
        averages = frame_averages(self._aligner, self._scorer, features, occupancy, self._table)
        return np.column_stack(
            [averages, as_float32(np.bincount(occupancy.frames, occupancy.weights, len(features)))]
        )

    @staticmethod
    def statistics(plain: Floats, averages: Floats) -> FmllrStatistics:
        used = averages[:, -1] > 0
        dim = plain.shape[1]
        vectors = np.ones((used.sum(), dim + 1), np.float32)
        averages = averages[used]
        vectors[:, :dim] = plain[used]
        linear = averages[:, :dim].T.astype(np.float64) @ vectors
        count = averages[:, -1:].sum(axis=0, dtype=np.float64)
        return FmllrStatistics(count, linear, weighted_products(averages[:, dim:-1], vectors))

    def transform(self, stats: FmllrStatistics, start: Floats | None = None) -> Floats:
        start = self.identity if start is None else start
        kind = self._options.update_type
        if kind == "none" or stats.frames[0] < _MIN_FRAMES:
            return start
        count, linear, packed = stats
        quadratic = unpacked(packed)
        dims = np.arange(len(linear))
        if kind == "full":
            return as_float32(best_rows(count[0], linear, quadratic, start, _SWEEPS))
        square = quadratic[dims, dims, dims]
        cross = quadratic[dims, dims, -1]
        total = quadratic[:, -1, -1]
        scales = np.ones(len(dims))
        if kind == "diag":  # with the best offset put in, each scale solves a quadratic
            a = np.maximum(square - cross**2 / total, 1e-10)
            b = linear[dims, dims] - cross * linear[:, -1] / total
            scales = (b + np.sqrt(b**2 + 4 * a * count)) / (2 * a)
        return as_float32(
            np.column_stack([np.diag(scales), (linear[:, -1] - scales * cross) / total])
        )


def warn_of_unadapted(transforms: Mapping[str, Floats], options: FmllrOptions) -> None:
    left = sorted(s for s, matrix in transforms.items() if (matrix == np.eye(*matrix.shape)).all())
    if left and options.update_type != "none":
        problem = f"have under {_MIN_FRAMES:.0f} frames of speech and are not adapted"
        log.warning(
            "%d of %d speakers, such as %s, %s", len(left), len(transforms), left[0], problem
        )


def by_speaker(
    parts: Iterable[tuple[str, FmllrStatistics]], sizes: dict[str, int]
) -> Iterator[tuple[str, FmllrStatistics]]:
    """Sum each speaker's parts, and give them up as soon as all `sizes[speaker]` have come."""
    waiting: dict[str, tuple[int, FmllrStatistics]] = {}
    for speaker, stats in parts:
        seen, before = waiting.pop(speaker, (0, None))
        total = stats if before is None else before.plus(stats)
        if seen + 1 == sizes[speaker]:
            yield speaker, total
        else:
            waiting[speaker] = seen + 1, total
