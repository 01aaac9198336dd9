"""Gaussian scoring: one codebook against a block of frames, when a search first needs it.

A codebook is a list of Gaussians that one or more states mix, each with its own weights. A block is
LANES consecutive frames. It gives the speed of a matrix product; scoring on demand keeps the saving
of a narrow beam.
"""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, as_float32, as_int32, offsets_of, ranges
from pyhmm.jit import inline_kernel, nonallocating_kernel
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.states import States
from pyhmm.search.lanes import LANES, exp, fma, load, log, maximum, splat, store

GROUP = 4  # Gaussians scored side by side, enough to hide the latency of a multiply-add
NOW = 0  # the one element of a counter, which is an array so that kernels can change it
_WIDE = 0.4  # a search is wide if it asks for this share of the codebooks
_PROBE_EVERY = 16  # blocks
NEVER = -1e10  # the log-likelihood of an empty state


class Scorer(NamedTuple):
    """A model's densities, laid out for the kernels.

    Codebooks are padded to whole groups, which makes P entries in all. A Gaussian's log density is
    its normaliser less |z|^2 / 2. A view is the frames as a Gaussian reads them: whitened by its
    covariance if that is full, or else transformed by the scene if scenes have transforms.
    """

    terms: Floats  # (P / GROUP, D, 2 * GROUP) scales, then offsets: z = scale * x + offset
    normalisers: Floats  # (P,) the log density at the mean
    views: Ints  # (P,) 0 for the frames as they are, else 1 + the covariance that whitens them
    group_views: Ints  # (P / GROUP,) the view of a whole group, or -1 if it has several
    whiteners: Floats  # (C, D, D) lower triangular; none for diagonal covariances
    transforms: Floats  # (K, D, D + 1) of the scenes; none if they see the frames as they are
    log_jacobians: Floats  # (K,)
    book_starts: Ints  # (B,) place among the P padded entries
    book_sizes: Ints  # (B,)
    book_of: Ints  # (S,) each state's codebook
    member_offsets: Ints  # (B + 1,) into members
    members: Ints  # (S,) the states of each codebook
    weight_offsets: Ints  # (S + 1,) into the M mixture components
    weights: Floats  # (K, M)
    tied_to: Ints  # (S, K) the scene whose weights this one shares in this state, or itself
    boosts: Floats  # (S,) added to log-likelihoods


class Block(NamedTuple):
    """One thread's block of frames, and what has been computed from it."""

    frames: Floats  # (views, D, LANES) as they are, then by each whitener or transform
    densities: Floats  # (largest codebook, LANES) relative to the best in the codebook
    best: Floats  # (LANES,) the log density of that best
    scores: Floats  # (S, K, LANES) log-likelihoods
    wanted: Bools  # (K,) scenes to score
    clock: Ints  # (1,) counts blocks, so that nothing needs clearing
    demand: Ints  # (1,) codebooks that were asked for in the latest block scored on demand
    scored_at: Ints  # (S,) the clock when each state was last scored
    filled_at: Ints  # (views,) and when each view was last filled


def make_scorer(pool: Gaussians, states: States, boosts: Floats | None = None) -> Scorer:
    """`boosts` is (S,): what to add to each state's log-likelihoods, as for boosted silence."""
    books = states.codebooks
    sizes = np.diff(books.offsets)
    starts = offsets_of(-(-sizes // GROUP) * GROUP)
    entries = np.repeat(books.gaussians[books.offsets[1:] - 1], np.diff(starts))
    entries[ranges(starts[:-1], sizes)] = books.gaussians
    if pool.is_full:
        whiteners = np.linalg.inv(np.linalg.cholesky(pool.covariances))
        views = 1 + pool.covariance_of
        scales = np.ones_like(pool.means)
        centres = np.empty_like(pool.means)
        order = np.argsort(views, kind="stable")
        for own in np.split(order, 1 + np.flatnonzero(np.diff(views[order]))):
            centres[own] = pool.means[own] @ whiteners[views[own[0]] - 1].T
    else:
        whiteners = np.zeros((0, pool.dim, pool.dim))
        views = np.zeros(len(pool), np.int64)
        scales = 1 / np.sqrt(pool.variances)
        centres = pool.means * scales
    halves = [half.astype(np.float32)[entries] for half in (scales, -centres)]
    terms = np.concatenate([half.reshape(-1, GROUP, pool.dim) for half in halves], axis=1)
    grouped = views[entries].reshape(-1, GROUP)
    transforms = states.transforms
    if transforms is None:
        transforms = np.zeros((0, pool.dim, pool.dim + 1))
    return Scorer(
        terms=as_float32(terms.transpose(0, 2, 1)),
        normalisers=as_float32(pool.log_normalisers()[entries]),
        views=as_int32(grouped.ravel()),
        group_views=as_int32(np.where((grouped == grouped[:, :1]).all(axis=1), grouped[:, 0], -1)),
        whiteners=as_float32(whiteners),
        transforms=as_float32(transforms),
        log_jacobians=as_float32(states.log_jacobians),
        book_starts=as_int32(starts[:-1]),
        book_sizes=as_int32(sizes),
        book_of=as_int32(books.of_state),
        member_offsets=as_int32(offsets_of(np.bincount(books.of_state))),
        members=as_int32(np.argsort(books.of_state, kind="stable")),
        weight_offsets=as_int32(states.offsets),
        weights=as_float32(states.weights),
        tied_to=as_int32(states.tied_to.T),
        boosts=as_float32(np.zeros(len(states)) if boosts is None else boosts),
    )


def make_block(scorer: Scorer) -> Block:
    num_states, num_scenes = scorer.tied_to.shape
    views = 1 + len(scorer.whiteners) + len(scorer.transforms)
    dim = scorer.terms.shape[1]
    return Block(
        frames=aligned_zeros(views, dim, LANES),
        densities=aligned_zeros(int(scorer.book_sizes.max()) + GROUP, LANES),
        best=aligned_zeros(LANES),
        scores=aligned_zeros(num_states, num_scenes, LANES),
        wanted=np.ones(num_scenes, bool),
        clock=np.zeros(1, np.int64),
        demand=np.zeros(1, np.int64),
        scored_at=np.zeros(num_states, np.int64),
        filled_at=np.zeros(views, np.int64),
    )


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no load of the lanes spans two."""
    size = int(np.prod(shape))
    spare = np.zeros(size + LANES, np.float32)
    skip = -spare.ctypes.data % 64 // 4
    return spare[skip : skip + size].reshape(shape)


def log_likelihoods(scorer: Scorer, features: Floats) -> Floats:
    """(T, D) features to (K, T, S) log-likelihoods of every state in every scene."""
    num_states, num_scenes = scorer.tied_to.shape
    result = np.empty((num_scenes, len(features), num_states), np.float32)
    _score_all(scorer, make_block(scorer), scorable(scorer, features), result)
    return result


def path_log_likelihoods(scorer: Scorer, features: Floats, states: Ints) -> Floats:
    """(T, K) in every scene, of the state at each frame. 0 where the state is negative."""
    result = np.zeros((len(features), scorer.tied_to.shape[1]), np.float32)
    _score_path(scorer, make_block(scorer), scorable(scorer, features), as_int32(states), result)
    return result


def scorable(scorer: Scorer, features: Floats) -> Floats:
    """(T, D) features in the layout of the kernels, which would not notice a wrong D."""
    if features.shape[1] != scorer.terms.shape[1]:
        raise ValueError("the features do not have the model's dimension")
    return as_float32(features)


@nonallocating_kernel
def _score_path(
    scorer: Scorer, block: Block, features: Floats, states: Ints, result: Floats
) -> None:
    for frame in range(len(features)):
        if frame % LANES == 0:
            load_frames(block, features, frame)
        state = states[frame]
        if state >= 0:
            for scene in range(result.shape[1]):
                result[frame, scene] = log_likelihood(scorer, block, state, frame % LANES, scene)


@nonallocating_kernel
def _score_all(scorer: Scorer, block: Block, features: Floats, result: Floats) -> None:
    for first in range(0, len(features), LANES):
        load_frames(block, features, first)
        score_all_states(scorer, block)
        for scene in range(result.shape[0]):
            for lane in range(min(LANES, len(features) - first)):
                for state in range(result.shape[2]):
                    result[scene, first + lane, state] = block.scores[state, scene, lane]


@inline_kernel
def load_frames(block: Block, features: Floats, first: int) -> None:
    """Start a new block at frame `first` of (T, D) features. Earlier scores become stale."""
    block.clock[NOW] += 1
    for lane in range(min(LANES, len(features) - first)):
        for d in range(features.shape[1]):
            block.frames[0, d, lane] = features[first + lane, d]


@inline_kernel
def log_likelihood(scorer: Scorer, block: Block, state: int, lane: int, scene: int) -> float:
    """log b(x) of a state in a scene, for the block's frame `lane`. Scored if it is not yet."""
    if block.scored_at[state] != block.clock[NOW]:
        score_states(scorer, block, scorer.book_of[state])
    return block.scores[state, scene, lane]


@nonallocating_kernel
def score_states(scorer: Scorer, block: Block, book: int) -> None:
    """Score the states of one codebook, on demand."""
    block.demand[NOW] += 1
    _mix(scorer, block, book)


@nonallocating_kernel
def score_all_states(scorer: Scorer, block: Block) -> None:
    for book in range(len(scorer.book_sizes)):
        _mix(scorer, block, book)


@inline_kernel
def begin_search_block(scorer: Scorer, block: Block, features: Floats, first: int) -> None:
    """Scoring in order is much faster than on demand, so a wide search scores everything.

    Every few blocks are scored on demand in any case, to see how wide the search is.
    """
    load_frames(block, features, first)
    probing = first // LANES % _PROBE_EVERY == 1
    if probing or block.demand[NOW] < _WIDE * len(scorer.book_sizes):
        block.demand[NOW] = 0
    else:
        score_all_states(scorer, block)


@inline_kernel
def _mix(scorer: Scorer, block: Block, book: int) -> None:
    """Fill `block.scores` for every state of a codebook. Tied scenes are mixed once."""
    if len(scorer.transforms):
        _mix_transformed(scorer, block, book)
        return
    score_gaussians(scorer, block, book, 0)
    scenes = len(block.wanted)
    for member in range(scorer.member_offsets[book], scorer.member_offsets[book + 1]):
        state = scorer.members[member]
        base = load(block.best, 0) + splat(scorer.boosts[state])
        for scene in range(scenes):
            if not block.wanted[scene]:
                continue
            twin = scorer.tied_to[state, scene]
            if twin != scene and block.wanted[twin]:
                score = load(block.scores, (state * scenes + twin) * LANES)
            else:
                score = base + _log_weighted_sum(scorer, block, state, scene)
            store(block.scores, (state * scenes + scene) * LANES, score)
        block.scored_at[state] = block.clock[NOW]


@nonallocating_kernel
def _mix_transformed(scorer: Scorer, block: Block, book: int) -> None:
    """As `_mix`, where each scene sees other frames, and so has densities of its own."""
    scenes = len(block.wanted)
    for scene in range(scenes):
        if not block.wanted[scene]:
            continue
        score_gaussians(scorer, block, book, _transform(scorer, block, scene))
        for member in range(scorer.member_offsets[book], scorer.member_offsets[book + 1]):
            state = scorer.members[member]
            base = load(block.best, 0) + splat(scorer.boosts[state] + scorer.log_jacobians[scene])
            score = base + _log_weighted_sum(scorer, block, state, scene)
            store(block.scores, (state * scenes + scene) * LANES, score)
            block.scored_at[state] = block.clock[NOW]


@inline_kernel
def _log_weighted_sum(scorer: Scorer, block: Block, state: int, scene: int) -> Floats:
    """Of `block.densities`, by a state's weights in a scene."""
    first = scorer.weight_offsets[state]
    total = splat(1e-37)
    for m in range(scorer.weight_offsets[state + 1] - first):
        weight = splat(scorer.weights[scene, first + m])
        total = fma(weight, load(block.densities, m * LANES), total)
    return log(total)


@inline_kernel
def score_gaussians(scorer: Scorer, block: Block, book: int, scene_view: int) -> None:
    """Fill `block.densities` and `block.best` for one codebook: the terms of a log-sum-exp.

    `scene_view` is 0 unless a scene transforms the frames.
    """
    start = scorer.book_starts[book]
    size = scorer.book_sizes[book]
    for m in range(0, size, GROUP):
        group = (start + m) // GROUP
        if scorer.group_views[group] >= 0:
            view = scene_view + _whiten(scorer, block, scorer.group_views[group])
            _distances(scorer.terms, group, block.frames, view, block.densities, m)
        else:
            for k in range(m, min(m + GROUP, size)):
                _lone_distance(scorer, block, start + k, k)
    best = splat(NEVER)
    for m in range(size):
        density = fma(
            load(block.densities, m * LANES), splat(-0.5), splat(scorer.normalisers[start + m])
        )
        store(block.densities, m * LANES, density)
        best = maximum(density, best)
    for m in range(size):
        store(block.densities, m * LANES, exp(load(block.densities, m * LANES) - best))
    store(block.best, 0, best)


@inline_kernel
def _distances(terms: Floats, group: int, frames: Floats, view: int, out: Floats, row: int) -> None:
    """Squared Mahalanobis distances from a group's Gaussians, into GROUP rows of `out`.

    Written out, so that the four sums stay in registers.
    """
    sum0 = sum1 = sum2 = sum3 = splat(0.0)
    first = view * frames.shape[1] * LANES
    for d in range(frames.shape[1]):
        x = load(frames, first + d * LANES)
        z = fma(x, splat(terms[group, d, 0]), splat(terms[group, d, GROUP]))
        sum0 = fma(z, z, sum0)
        z = fma(x, splat(terms[group, d, 1]), splat(terms[group, d, GROUP + 1]))
        sum1 = fma(z, z, sum1)
        z = fma(x, splat(terms[group, d, 2]), splat(terms[group, d, GROUP + 2]))
        sum2 = fma(z, z, sum2)
        z = fma(x, splat(terms[group, d, 3]), splat(terms[group, d, GROUP + 3]))
        sum3 = fma(z, z, sum3)
    store(out, row * LANES, sum0)
    store(out, (row + 1) * LANES, sum1)
    store(out, (row + 2) * LANES, sum2)
    store(out, (row + 3) * LANES, sum3)


@inline_kernel
def _whiten(scorer: Scorer, block: Block, view: int) -> int:
    """Gaussians that share a full covariance share its whitened frames."""
    dim = block.frames.shape[1]
    if view and block.filled_at[view] != block.clock[NOW]:
        block.filled_at[view] = block.clock[NOW]
        for d in range(dim):
            total = splat(0.0)
            for k in range(d + 1):
                factor = splat(scorer.whiteners[view - 1, d, k])
                total = fma(factor, load(block.frames, k * LANES), total)
            store(block.frames, (view * dim + d) * LANES, total)
    return view


@inline_kernel
def _transform(scorer: Scorer, block: Block, scene: int) -> int:
    """The view that holds the frames as a scene transforms them."""
    view = 1 + scene
    dim = block.frames.shape[1]
    if block.filled_at[view] != block.clock[NOW]:
        block.filled_at[view] = block.clock[NOW]
        for d in range(dim):
            total = splat(scorer.transforms[scene, d, dim])
            for k in range(dim):
                factor = splat(scorer.transforms[scene, d, k])
                total = fma(factor, load(block.frames, k * LANES), total)
            store(block.frames, (view * dim + d) * LANES, total)
    return view


@inline_kernel
def _lone_distance(scorer: Scorer, block: Block, entry: int, row: int) -> None:
    """As `_distances`, for one Gaussian of a group whose full covariances differ."""
    view = _whiten(scorer, block, scorer.views[entry])
    dim = block.frames.shape[1]
    distance = splat(0.0)
    for d in range(dim):
        offset = splat(scorer.terms[entry // GROUP, d, GROUP + entry % GROUP])
        z = load(block.frames, (view * dim + d) * LANES) + offset
        distance = fma(z, z, distance)
    store(block.densities, row * LANES, distance)
