"""Sufficient statistics: what a pass over the data leaves for an update. They add up."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, as_float32, as_int32, offsets_of, ranges, sum_rows
from pyhmm.jit import float32, inline_kernel, leaf_kernel
from pyhmm.model.model import Model
from pyhmm.search.lanes import LANES
from pyhmm.search.scorer import Block, Scorer, make_block, scorable, score_gaussians

_NEGLIGIBLE = 1e-6  # a Gaussian's share of a frame below which its moments are not touched
_NOTHING = np.zeros((0, 0), np.float32)


@dataclass(frozen=True)
class Occupancy:
    """Which transition id, in which scene, accounts for how much of each frame."""

    frames: Ints
    ids: Ints
    weights: Floats
    scenes: Ints

    @classmethod
    def from_alignment(cls, ids: Ints, scenes: Ints | None = None) -> "Occupancy":
        """`ids` and `scenes` are by frame."""
        frames = np.flatnonzero(ids)
        chosen = np.zeros(len(frames), np.int32) if scenes is None else scenes[frames]
        return cls(frames, ids[frames], np.ones(len(frames)), chosen)

    @classmethod
    def in_scenes(cls, ids: Ints, offsets: Ints, posteriors: Floats) -> "Occupancy":
        """An alignment, with each utterance shared among scenes by its row of (U, K) posteriors."""
        utterances, scenes = np.nonzero(posteriors)
        sizes = np.diff(offsets)[utterances]
        frames = ranges(offsets[utterances], sizes)
        kept = ids[frames] > 0
        weights = posteriors[utterances, scenes].repeat(sizes)
        return cls(frames[kept], ids[frames][kept], weights[kept], scenes.repeat(sizes)[kept])

    def where(self, kept: Bools) -> "Occupancy":
        return Occupancy(*(column[kept] for column in vars(self).values()))


class Statistics(NamedTuple):
    id_counts: Floats  # by transition id
    weight_counts: Floats  # (K, M) by scene and component
    counts: Floats  # (G,)
    sums: Floats  # (G, D)
    squares: Floats  # (C, D), or (C, D * D) for full covariances
    log_likelihood: Floats  # (1,)

    @classmethod
    def zeros(cls, model: Model) -> "Statistics":
        pool = model.gaussians
        return cls(
            np.zeros(model.transitions.num_ids + 1),
            np.zeros(model.states.weights.shape),
            np.zeros(len(pool)),
            np.zeros(pool.means.shape),
            np.zeros((len(pool.covariances), pool.covariances[0].size)),
            np.zeros(1),
        )

    @classmethod
    def of_prior(cls, model: Model, frames: float) -> "Statistics":
        """As if each Gaussian had emitted so many frames. An update then is a MAP estimate."""
        pool, states = model.gaussians, model.states
        each = (
            frames if pool.scalar_of is None else frames * pool.num_parameters / pool.means.size / 2
        )
        stats = cls.zeros(model)
        stats.weight_counts[:] = frames * states.weights * states.scene_priors[:, None]
        stats.counts[:], stats.sums[:] = each, each * pool.means
        for number, covariance in enumerate(pool.covariances if pool.is_full else ()):
            means = pool.means[pool.covariance_of == number]
            stats.squares[number] = each * (means.T @ means + len(means) * covariance).ravel()
        if not pool.is_full:
            squares = each * (pool.means**2 + pool.variances)
            stats.squares[:] = sum_rows(squares, pool.covariance_of, len(pool.covariances))
        return stats

    @property
    def frames(self) -> float:
        return float(self.id_counts.sum())

    def add(self, other: "Statistics") -> None:
        for mine, theirs in zip(self, other, strict=True):
            mine += theirs


class _Items(NamedTuple):
    """An occupancy, with its items listed by codebook."""

    frames: Ints
    states: Ints
    scenes: Ints
    weights: Floats
    order: Ints
    offsets: Ints


class _Outputs(NamedTuple):
    """What the Gaussians' shares of the frames are used for. Either table may be empty."""

    observed: Floats  # (T, D) added to the statistics
    table: Floats  # (G, W) added to `averages`
    averages: Floats  # (T, W)


def accumulate(
    model: Model,
    scorer: Scorer,
    features: Floats,
    occupancy: Occupancy,
    observed: Floats | None = None,
    averages: tuple[Floats, Floats] = (_NOTHING, _NOTHING),
) -> Statistics:
    """The moments are those of `observed`, if that is given. `averages` is a table, and where to
    put its `frame_averages`."""
    stats = Statistics.zeros(model)
    stats.id_counts[:] = np.bincount(occupancy.ids, occupancy.weights, len(stats.id_counts))
    moments_of = as_float32(features if observed is None else observed)
    _run(
        model,
        scorer,
        features,
        occupancy,
        stats,
        _Outputs(moments_of, as_float32(averages[0]), averages[1]),
    )
    return stats


def frame_averages(
    model: Model, scorer: Scorer, features: Floats, occupancy: Occupancy, table: Floats
) -> Floats:
    """(T, W) the rows of a (G, W) table, each times its Gaussian's share of the frame."""
    averages, none = np.zeros((len(features), table.shape[1]), np.float32), np.zeros((0, 0))
    unused = Statistics(none.ravel(), none, none.ravel(), none, none, np.zeros(1))
    _run(
        model, scorer, features, occupancy, unused, _Outputs(_NOTHING, as_float32(table), averages)
    )
    return averages


def _run(
    model: Model,
    scorer: Scorer,
    features: Floats,
    occupancy: Occupancy,
    stats: Statistics,
    outputs: _Outputs,
) -> None:
    """Frames are gathered by codebook, so that they are scored a block at a time."""
    states = model.transitions.state_of[occupancy.ids]
    books = scorer.book_of[states].astype(np.min_scalar_type(len(scorer.book_sizes)))
    items = _Items(
        as_int32(occupancy.frames),
        as_int32(states),
        as_int32(occupancy.scenes),
        as_float32(occupancy.weights),
        np.argsort(books, kind="stable"),
        offsets_of(np.bincount(books, minlength=len(scorer.book_sizes))),
    )
    gaussians = as_int32(model.states.gaussians)
    covariances = as_int32(model.gaussians.covariance_of[gaussians])
    frames = scorable(scorer, features)
    _accumulate(scorer, make_block(scorer), frames, items, gaussians, covariances, stats, outputs)


@leaf_kernel
def _accumulate(
    scorer: Scorer,
    block: Block,
    features: Floats,
    items: _Items,
    gaussians: Ints,
    covariances: Ints,
    stats: Statistics,
    outputs: _Outputs,
) -> None:
    for book in range(len(scorer.book_sizes)):
        size, end = scorer.book_sizes[book], items.offsets[book + 1]
        for first in range(items.offsets[book], end if size else 0, LANES):
            block.clock[0] += 1
            for lane in range(min(LANES, end - first)):
                frame = items.frames[items.order[first + lane]]
                for d in range(features.shape[1]):
                    block.frames[0, d, lane] = features[frame, d]
            score_gaussians(scorer, block, book)
            for lane in range(min(LANES, end - first)):
                item = items.order[first + lane]
                scene, base = items.scenes[item], scorer.weight_offsets[items.states[item]]
                total, frame = 1e-37, items.frames[item]
                for m in range(size):
                    total += scorer.weights[scene, base + m] * block.densities[m, lane]
                stats.log_likelihood[0] += items.weights[item] * (block.best[lane] + np.log(total))
                scale, owed = items.weights[item] / total, 0.0
                for m in range(size if len(outputs.table) else 0):
                    share = scorer.weights[scene, base + m] * block.densities[m, lane] * scale
                    if share > _NEGLIGIBLE:
                        row = outputs.table[gaussians[base + m]]
                        _add_scaled(outputs.averages[frame], float32(share), row)
                for m in range(size if len(outputs.observed) else 0):
                    x = outputs.observed[frame]
                    share = scorer.weights[scene, base + m] * block.densities[m, lane] * scale
                    stats.weight_counts[scene, base + m] += share
                    if share > _NEGLIGIBLE:
                        stats.counts[gaussians[base + m]] += share
                        _add_scaled(stats.sums[gaussians[base + m]], share, x)
                        owed += share
                    # Neighbours that share a covariance add the frame's square once.
                    if owed > 0 and (
                        m == size - 1 or covariances[base + m + 1] != covariances[base + m]
                    ):
                        _add_square(stats.squares[covariances[base + m]], owed, x)
                        owed = 0.0


@inline_kernel
def _add_scaled(row: Floats, share: float, x: Floats) -> None:
    for d in range(len(x)):
        row[d] += share * x[d]


@inline_kernel
def _add_square(row: Floats, share: float, x: Floats) -> None:
    if len(row) == len(x):
        for d in range(len(x)):
            row[d] += share * x[d] * x[d]
    else:
        for d in range(len(x)):
            _add_scaled(row[d * len(x) :], share * x[d], x)
