"""Sufficient statistics: what a pass over the data leaves for an update. They add up.

This is the E step. An `Occupancy` says which state has how much of frame o_t. Within the state,
component m gets the posterior

    gamma_m(t) = occupancy * weight_m N(o_t; mean_m, covariance_m) / (the sum of these over m).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, as_float32, as_int32, offsets_of, ranges, sum_rows
from pyhmm.jit import float32, inline_kernel, nonallocating_kernel
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.search.lanes import LANES, fma, load, splat, store
from pyhmm.search.scorer import Block, Scorer, aligned_zeros, make_block, scorable, score_gaussians

_NEGLIGIBLE = np.float32(1e-6)  # a Gaussian's share of a frame below which it gets none
_FLUSH = 256  # frames summed in float32 before they go into the float64 statistics
_SMALL_CODEBOOK = 24  # Gaussians
_NOTHING = np.zeros((0, 0), np.float32)


@dataclass(frozen=True)
class Occupancy:
    """Which transition id, in which scene, accounts for how much of each frame: N items."""

    frames: Ints  # (N,) a frame may be in several items, or in none
    ids: Ints  # (N,)
    weights: Floats  # (N,) posteriors; 1 along an alignment
    scenes: Ints  # (N,)

    @classmethod
    def from_alignment(cls, ids: Ints, scenes: Ints | None = None) -> "Occupancy":
        """`ids` and `scenes` are (T,). Frames with the id 0 are left out."""
        frames = np.flatnonzero(ids)
        chosen = np.zeros(len(frames), np.int32) if scenes is None else scenes[frames]
        return cls(frames=frames, ids=ids[frames], weights=np.ones(len(frames)), scenes=chosen)

    @classmethod
    def in_scenes(cls, ids: Ints, offsets: Ints, posteriors: Floats) -> "Occupancy":
        """An alignment, with each utterance shared among scenes by its row of (U, K) posteriors."""
        utterances, scenes = np.nonzero(posteriors)
        sizes = np.diff(offsets)[utterances]
        frames = ranges(offsets[utterances], sizes)
        weights = posteriors[utterances, scenes].repeat(sizes)
        items = cls(frames=frames, ids=ids[frames], weights=weights, scenes=scenes.repeat(sizes))
        return items.where(items.ids > 0)

    @classmethod
    def joined(cls, parts: Sequence["Occupancy"]) -> "Occupancy":
        none = np.zeros(0, np.int64)
        return cls(
            frames=np.concatenate([none, *(part.frames for part in parts)]),
            ids=np.concatenate([none, *(part.ids for part in parts)]),
            weights=np.concatenate([np.zeros(0), *(part.weights for part in parts)]),
            scenes=np.concatenate([none, *(part.scenes for part in parts)]),
        )

    def where(self, kept: Bools) -> "Occupancy":
        return Occupancy(**{name: column[kept] for name, column in vars(self).items()})


class Statistics(NamedTuple):
    """Sums over frames. What shares a Gaussian or a covariance adds to the same row."""

    id_counts: Floats  # of the occupancy, by transition id
    weight_counts: Floats  # (K, M) of gamma, by scene and component
    counts: Floats  # (G,) of gamma
    sums: Floats  # (G, D) of gamma o
    squares: Floats  # (C, D) of gamma o^2; or (C, D * D) of gamma o o' for full covariances
    log_likelihood: Floats  # (1,) of the frames in their states, without transitions

    @classmethod
    def zeros(cls, model: Model) -> "Statistics":
        pool = model.gaussians
        return cls(
            id_counts=np.zeros(model.transitions.num_ids + 1),
            weight_counts=np.zeros(model.states.weights.shape),
            counts=np.zeros(len(pool)),
            sums=np.zeros(pool.means.shape),
            squares=np.zeros((len(pool.covariances), pool.covariances[0].size)),
            log_likelihood=np.zeros(1),
        )

    @classmethod
    def of_prior(cls, model: Model, frames: float) -> "Statistics":
        """As if each Gaussian had emitted so many frames. An update then is a MAP estimate."""
        pool = model.gaussians
        states = model.states
        each = frames
        if pool.scalar_of is not None:  # so that a tied scalar has `frames` in all, on average
            each = frames * pool.num_parameters / pool.means.size / 2
        stats = cls.zeros(model)
        stats.weight_counts[:] = frames * states.weights * states.scene_priors[:, None]
        stats.counts[:] = each
        stats.sums[:] = each * pool.means
        if pool.is_full:
            for number, covariance in enumerate(pool.covariances):
                means = pool.means[pool.covariance_of == number]
                stats.squares[number] = each * (means.T @ means + len(means) * covariance).ravel()
        else:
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
    order: Ints  # (N,) the items, by codebook
    offsets: Ints  # (B + 1,) into `order`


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
    """The statistics of (T, D) features.

    With (T, D) `observed`, the posteriors are still those of `features`, but the moments are its.
    `averages` is a (G, W) table, and a (T, W) array to which its `frame_averages` are added.
    Where scenes have transforms, moments are of the transformed frames, and there are no averages.
    """
    stats = Statistics.zeros(model)
    if model.states.transforms is not None:
        features = _as_scenes_see(model.states, features, occupancy)
        if observed is not None:
            observed = _as_scenes_see(model.states, observed, occupancy)
        occupancy = replace(occupancy, frames=np.arange(len(features)))
        stats.log_likelihood[0] = occupancy.weights @ model.states.log_jacobians[occupancy.scenes]
    stats.id_counts[:] = np.bincount(occupancy.ids, occupancy.weights, len(stats.id_counts))
    table, by_frame = averages
    outputs = _Outputs(
        observed=as_float32(features if observed is None else observed),
        table=as_float32(table),
        averages=by_frame,
    )
    _run(model, scorer, features, occupancy, stats, outputs)
    return stats


def _as_scenes_see(states: States, features: Floats, occupancy: Occupancy) -> Floats:
    """(N, D) each item's frame, transformed by its scene."""
    seen = features[occupancy.frames]
    for scene in range(states.num_scenes):
        items = np.flatnonzero(occupancy.scenes == scene)
        seen[items] = states.transformed(seen[items], scene)
    return seen


def frame_averages(
    model: Model, scorer: Scorer, features: Floats, occupancy: Occupancy, table: Floats
) -> Floats:
    """(T, W) for each frame, the sum over Gaussians of gamma times their row of a (G, W) table."""
    averages = np.zeros((len(features), table.shape[1]), np.float32)
    unused = Statistics(
        id_counts=np.zeros(0),
        weight_counts=np.zeros((0, 0)),
        counts=np.zeros(0),
        sums=np.zeros((0, 0)),
        squares=np.zeros((0, 0)),
        log_likelihood=np.zeros(1),
    )
    outputs = _Outputs(observed=_NOTHING, table=as_float32(table), averages=averages)
    _run(model, scorer, features, occupancy, unused, outputs)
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
        frames=as_int32(occupancy.frames),
        states=as_int32(states),
        scenes=as_int32(occupancy.scenes),
        weights=as_float32(occupancy.weights),
        order=np.argsort(books, kind="stable"),
        offsets=offsets_of(np.bincount(books, minlength=len(scorer.book_sizes))),
    )
    gaussians = as_int32(model.states.gaussians)
    covariances = as_int32(model.gaussians.covariance_of[gaussians])
    block = make_block(scorer)
    width = -(-2 * model.dim // LANES) * LANES  # rounded up
    scratch = _Scratch(
        shares=np.zeros(len(block.densities), np.float32),
        row=aligned_zeros(width),
        moments=aligned_zeros(len(block.densities), width),
    )
    pool = _Pool(gaussians=gaussians, covariances=covariances, is_full=model.gaussians.is_full)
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
        if size == 0:
            continue
        begin = items.offsets[book]
        end = items.offsets[book + 1]
        for first in range(begin, end, LANES):
            block.clock[0] += 1
            for lane in range(min(LANES, end - first)):
                frame = items.frames[items.order[first + lane]]
                for d in range(features.shape[1]):
                    block.frames[0, d, lane] = features[frame, d]
            score_gaussians(scorer, block, book, 0)
            for lane in range(min(LANES, end - first)):
                item = items.order[first + lane]
                scene = items.scenes[item]
                base = scorer.weight_offsets[items.states[item]]  # its first component
                weights = scorer.weights[scene, base:]
                shares = scratch.shares[:size]
                total = float32(1e-37)
                frame = items.frames[item]
                for m in range(size):
                    shares[m] = weights[m] * block.densities[m, lane]
                    total += shares[m]
                stats.log_likelihood[0] += items.weights[item] * (block.best[lane] + np.log(total))
                for m in range(size):
                    share = shares[m] / total * items.weights[item]  # gamma_m(t)
                    shares[m] = share if share > _NEGLIGIBLE else float32(0)
                if len(outputs.table):
                    for m in range(size):
                        if shares[m] > 0:
                            row = outputs.table[pool.gaussians[base + m]]
                            _add_scaled(outputs.averages[frame], shares[m], row)
                if len(outputs.observed):
                    _add_frame(outputs.observed[frame], shares, scene, base, pool, scratch, stats)
            is_due = first + LANES >= end or (first - begin) % _FLUSH == _FLUSH - LANES
            if is_due and len(outputs.observed):
                any_state = items.states[items.order[first]]  # all have the same Gaussians
                _flush(scorer.weight_offsets[any_state], size, pool, scratch, stats)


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
    """Add frame `x` to the components from `base` on, by their posteriors `shares`."""
    width = len(scratch.row)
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
    if not pool.is_full:
        return
    owed = 0.0  # neighbours that share a covariance add the frame's square once
    for m in range(len(shares)):
        owed = owed + shares[m]
        covariance = pool.covariances[base + m]
        if owed > 0 and (m == len(shares) - 1 or pool.covariances[base + m + 1] != covariance):
            for d in range(len(x)):
                _add_scaled(stats.squares[covariance, d * len(x) :], owed * x[d], x)
            owed = 0.0


@inline_kernel
def _flush(base: int, size: int, pool: _Pool, scratch: _Scratch, stats: Statistics) -> None:
    """Move a codebook's moments from the scratch to the statistics."""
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
