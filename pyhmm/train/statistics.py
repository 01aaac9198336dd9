"""Sufficient statistics: what a pass over the data leaves for an update. They add up."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, as_float32, as_int32, offsets_of, ranges, sum_rows
from pyhmm.jit import float32, inline_kernel, nonallocating_kernel
from pyhmm.model.model import Model
from pyhmm.search.lanes import LANES, fma, load, splat, store
from pyhmm.search.scorer import Block, Scorer, aligned_zeros, make_block, scorable, score_gaussians

_NEGLIGIBLE = np.float32(1e-6)  # a Gaussian's share of a frame below which it gets none
_FLUSH = 256  # frames
_SMALL_CODEBOOK = 24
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
        pool = model.gaussians
        states = model.states
        each = (
            frames if pool.scalar_of is None else frames * pool.num_parameters / pool.means.size / 2
        )
        stats = cls.zeros(model)
        stats.weight_counts[:] = frames * states.weights * states.scene_priors[:, None]
        stats.counts[:] = each
        stats.sums[:] = each * pool.means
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


class _Pool(NamedTuple):
    gaussians: Ints  # (M,) of each component
    covariances: Ints  # (M,)
    is_full: bool


class _Scratch(NamedTuple):
    """A codebook's moments are summed in float32 vectors, for a few frames at a time."""

    shares: Floats  # (largest codebook,) of one frame
    row: Floats  # (W,) the frame and its squares, padded to whole vectors
    moments: Floats  # (largest codebook, W)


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
    averages = np.zeros((len(features), table.shape[1]), np.float32)
    none = np.zeros((0, 0))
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
    block = make_block(scorer)
    width = -(-2 * model.dim // LANES) * LANES
    scratch = _Scratch(
        np.zeros(len(block.densities), np.float32),
        aligned_zeros(width),
        aligned_zeros(len(block.densities), width),
    )
    pool = _Pool(gaussians, covariances, model.gaussians.is_full)
    _accumulate(scorer, block, scorable(scorer, features), items, pool, scratch, stats, outputs)


@nonallocating_kernel
def _accumulate(
    scorer: Scorer,
    block: Block,
    features: Floats,
    items: _Items,
    pool: _Pool,
    scratch: _Scratch,
    stats: Statistics,
    outputs: _Outputs,
) -> None:
    for book in range(len(scorer.book_sizes)):
        size = scorer.book_sizes[book]
        begin = items.offsets[book]
        end = items.offsets[book + 1]
        for first in range(begin, end if size else 0, LANES):
            block.clock[0] += 1
            for lane in range(min(LANES, end - first)):
                frame = items.frames[items.order[first + lane]]
                for d in range(features.shape[1]):
                    block.frames[0, d, lane] = features[frame, d]
            score_gaussians(scorer, block, book)
            for lane in range(min(LANES, end - first)):
                item = items.order[first + lane]
                scene = items.scenes[item]
                base = scorer.weight_offsets[items.states[item]]
                weights = scorer.weights[scene, base:]
                shares = scratch.shares[:size]
                total = float32(1e-37)
                frame = items.frames[item]
                for m in range(size):
                    shares[m] = weights[m] * block.densities[m, lane]
                    total += shares[m]
                stats.log_likelihood[0] += items.weights[item] * (block.best[lane] + np.log(total))
                for m in range(size):
                    share = shares[m] / total * items.weights[item]
                    shares[m] = share if share > _NEGLIGIBLE else float32(0)
                for m in range(size if len(outputs.table) else 0):
                    if shares[m] > 0:
                        row = outputs.table[pool.gaussians[base + m]]
                        _add_scaled(outputs.averages[frame], shares[m], row)
                if len(outputs.observed):
                    _add_frame(outputs.observed[frame], shares, scene, base, pool, scratch, stats)
            is_due = first + LANES >= end or (first - begin) % _FLUSH == _FLUSH - LANES
            if is_due and len(outputs.observed):
                _flush(
                    scorer.weight_offsets[items.states[items.order[first]]],
                    size,
                    pool,
                    scratch,
                    stats,
                )


@inline_kernel
def _add_frame(
    x: Floats,
    shares: Floats,
    scene: int,
    base: int,
    pool: _Pool,
    scratch: _Scratch,
    stats: Statistics,
) -> None:
    width = len(scratch.row)
    owed = 0.0
    for d in range(len(x)):
        scratch.row[d] = x[d]
        scratch.row[len(x) + d] = x[d] * x[d]
    for m in range(len(shares)):
        stats.weight_counts[scene, base + m] += shares[m]
        if len(shares) <= _SMALL_CODEBOOK or shares[m] > 0:  # a branch costs more than it saves
            stats.counts[pool.gaussians[base + m]] += shares[m]
            for d in range(0, width, LANES):
                place = m * width + d
                added = fma(splat(shares[m]), load(scratch.row, d), load(scratch.moments, place))
                store(scratch.moments, place, added)
    for m in range(len(shares) if pool.is_full else 0):
        # Neighbours that share a covariance add the frame's square once.
        owed = owed + shares[m]
        covariance = pool.covariances[base + m]
        if owed > 0 and (m == len(shares) - 1 or pool.covariances[base + m + 1] != covariance):
            for d in range(len(x)):
                _add_scaled(stats.squares[covariance, d * len(x) :], owed * x[d], x)
            owed = 0.0


@inline_kernel
def _flush(base: int, size: int, pool: _Pool, scratch: _Scratch, stats: Statistics) -> None:
    dim = stats.sums.shape[1]
    for m in range(size):
        moments = scratch.moments[m]
        _add_scaled(stats.sums[pool.gaussians[base + m]], 1.0, moments[:dim])
        if not pool.is_full:
            _add_scaled(stats.squares[pool.covariances[base + m]], 1.0, moments[dim : 2 * dim])
        for d in range(len(moments)):
            moments[d] = 0


@inline_kernel
def _add_scaled(row: Floats, share: float, x: Floats) -> None:
    for d in range(len(x)):
        row[d] += share * x[d]
