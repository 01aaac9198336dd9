"""The M step: maximum-likelihood parameters from statistics, with floors and a little smoothing."""

from dataclasses import dataclass, replace

import numpy as np

from pyhmm.arrays import Floats, Ints, distinct_rows, offsets_of, sum_rows
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Transitions
from pyhmm.train.statistics import Statistics

_MIN_WEIGHT = 1e-5
_CODEBOOK_PRIOR = 5.0  # frames
_COMPOSITE_PRIOR = 1.0  # frames added to each component, where scalars are tied
_MIN_VARIANCE = 1e-6  # for a feature that never varies
_MIN_TRANSITION = 0.01  # probability
_MIN_SLOT_COUNT = 5.0  # frames, below which a slot keeps its transition probabilities


@dataclass(frozen=True)
class UpdateOptions:
    variance_floor: float = 0.01  # as a fraction of each feature's variance over all the data
    variance_prior: float = 50.0  # frames of the average covariance added to each one
    scene_prior: float = 20.0  # frames of the pooled weights added to each scene's
    min_count: float = 10.0  # frames that a Gaussian needs to be updated, and to be kept


def update(model: Model, stats: Statistics, options: UpdateOptions) -> Model:
    """New Gaussians, weights and transition probabilities, in the same structure."""
    pool = model.gaussians
    id_counts = stats.id_counts
    weight_counts = stats.weight_counts
    if pool.scalar_of is None:
        pool = update_gaussians(pool, stats, options)
    else:  # its many states are mere combinations, too rare for transitions of their own
        pool = update_scalars(pool, pool.scalar_of, stats, options)
        id_counts = _pooled_over_states(model.transitions, id_counts)
        weight_counts = weight_counts + _COMPOSITE_PRIOR * model.states.scene_priors[:, None]
    return replace(
        model,
        gaussians=pool,
        states=update_weights(model.states, weight_counts, options.scene_prior),
        transitions=update_transitions(model.transitions, id_counts),
    )


def update_gaussians(pool: Gaussians, stats: Statistics, options: UpdateOptions) -> Gaussians:
    """What has too few frames keeps its values. For the rest, with tau the variance prior:

    mean = sums / count
    covariance = (scatter + tau * average covariance) / (count + tau),  then floored
    """
    counts = stats.counts[:, None]
    size = len(pool.covariances)
    enough = max(options.min_count, 1e-3)
    means = np.where(counts >= enough, stats.sums / np.maximum(counts, enough), pool.means)

    # Scatter about the new means, which are not the sample means where data was short.
    # (o - m)(o - m)' is  o o' - h m' - m h',  where h = o - m / 2.
    halfway = stats.sums - 0.5 * counts * means
    if pool.is_full:
        members = (pool.covariance_of == c for c in range(size))
        cross = np.array([means[mask].T @ halfway[mask] for mask in members])
        scatter = stats.squares.reshape(cross.shape) - cross - cross.transpose(0, 2, 1)
    else:
        scatter = stats.squares - 2 * sum_rows(means * halfway, pool.covariance_of, size)
    totals = np.bincount(pool.covariance_of, stats.counts, size)  # frames of each covariance
    totals = totals[:, None, None] if pool.is_full else totals[:, None]
    prior = options.variance_prior * scatter.sum(axis=0) / max(totals.sum(), enough)
    smoothed = (scatter + prior) / (np.maximum(totals, enough) + options.variance_prior)
    estimates = np.where(totals >= enough, smoothed, pool.covariances)
    floor = variance_floor(_overall_variance(pool, stats), options)
    return replace(pool, means=means, covariances=floored(estimates, floor), scalar_of=None)


def update_scalars(
    pool: Gaussians, scalar_of: Ints, stats: Statistics, options: UpdateOptions
) -> Gaussians:
    """As `update_gaussians`, with the statistics of tied dimensions pooled."""
    means, variances, dims = pool.scalars()
    numbers = scalar_of.ravel()
    counts = np.bincount(numbers, stats.counts.repeat(pool.dim))
    sums = np.bincount(numbers, stats.sums.ravel())
    squares = np.bincount(numbers, stats.squares[pool.covariance_of].ravel())
    enough = max(options.min_count, 1e-3)
    means = np.where(counts >= enough, sums / np.maximum(counts, enough), means)
    scatter = squares - 2 * means * sums + counts * means**2
    prior = options.variance_prior * np.bincount(dims, scatter) / max(stats.counts.sum(), enough)
    smoothed = (scatter + prior[dims]) / (np.maximum(counts, enough) + options.variance_prior)
    floor = variance_floor(_overall_variance(pool, stats), options)[dims]
    variances = np.maximum(np.where(counts >= enough, smoothed, variances), floor)
    return Gaussians.from_scalars(means, variances, scalar_of)


def _pooled_over_states(transitions: Transitions, id_counts: Floats) -> Floats:
    """By id, the count of that arc of that phone's topology, whichever state is in its node."""
    arcs = np.column_stack([transitions.phone_of, transitions.node_of, transitions.target_of + 1])
    _, groups = distinct_rows(arcs)
    return sum_rows(id_counts, groups, groups.max() + 1)[groups]


def variance_floor(overall: Floats, options: UpdateOptions) -> Floats:
    """(D,) from the (D,) variance of all the data."""
    return np.maximum(options.variance_floor * overall, _MIN_VARIANCE)


def _overall_variance(pool: Gaussians, stats: Statistics) -> Floats:
    frames = max(stats.counts.sum(), 1e-3)
    squares = stats.squares.sum(axis=0)
    diagonal = squares[:: pool.dim + 1] if pool.is_full else squares
    return diagonal / frames - (stats.sums.sum(axis=0) / frames) ** 2


def floored(covariances: Floats, floor: Floats) -> Floats:
    """(C, D) or (C, D, D) covariances, no narrower in any direction than the (D,) floor."""
    if covariances.ndim == 2:
        return np.maximum(covariances, floor)
    units = np.sqrt(np.outer(floor, floor))
    values, vectors = np.linalg.eigh(covariances / units)
    return (vectors * np.maximum(values, 1)[:, None, :]) @ vectors.transpose(0, 2, 1) * units


def update_weights(states: States, counts: Floats, scene_prior: float = 0.0) -> States:
    """Each component's share of its state's (K, M) counts. A state with none keeps its weights.

    Tied scenes pool their counts, and each gets `scene_prior` frames of those of all scenes.
    """

    def proportions(counts: Floats, otherwise: Floats) -> Floats:
        totals = states.sum_by_state(counts)[:, states.owners]
        return np.where(totals > 1e-3, counts / np.maximum(totals, 1e-3), otherwise)

    leaders = states.tied_to[:, states.owners]  # (K, M) the scene that stands for each tie
    components = np.arange(counts.shape[1])
    cells = leaders * counts.shape[1] + components
    tied = np.bincount(cells.ravel(), counts.ravel(), counts.size)[cells]
    overall = proportions(_toward_codebooks(states, counts.sum(axis=0))[None], np.zeros(1))
    if states.num_scenes == 1:
        tied = _toward_codebooks(states, tied[0])[None]
    weights = np.maximum(proportions(tied + scene_prior * overall, states.weights), _MIN_WEIGHT)
    frames = counts.sum(axis=1) + 1  # (K,)
    return replace(states, weights=states.normalised(weights), scene_priors=frames / frames.sum())


def _toward_codebooks(states: States, counts: Floats) -> Floats:
    """(M,) counts, with some frames of its codebook's added to each state that shares one."""
    if len(states.codebooks) == len(states):
        return counts
    entries = states.codebook_entries
    books = states.codebooks.of_state[states.owners]
    book_counts = np.maximum(np.bincount(books, counts), 1e-3)
    shares = np.bincount(entries, counts)[entries] / book_counts[books]
    is_shared = np.bincount(states.codebooks.of_state) > 1
    return counts + _CODEBOOK_PRIOR * shares * is_shared[books]


def update_transitions(transitions: Transitions, id_counts: Floats) -> Transitions:
    """Each arc's share of the counts of the arcs out of its slot, floored."""
    slots = transitions.slot_of[1:]
    counts = id_counts[1:]
    totals = np.bincount(slots, counts)[slots]
    probabilities = counts / np.maximum(totals, _MIN_SLOT_COUNT)
    for _ in range(3):  # flooring and normalising undo each other a little
        probabilities = np.maximum(probabilities, _MIN_TRANSITION)
        probabilities /= np.bincount(slots, probabilities)[slots]
    has_enough = totals >= _MIN_SLOT_COUNT
    log_probs = np.where(has_enough, np.log(probabilities), transitions.log_probs[1:])
    return transitions.with_log_probs(np.concatenate([[0], log_probs]))


def drop_starved(model: Model, counts: Floats, min_count: float) -> Model:
    """Remove Gaussians with too few of the (G,) counts, but leave every state its best.

    Those of tied scalars stay: they live on others' frames, and mixing up would untie more.
    """
    if model.gaussians.scalar_of is not None:
        return model
    states = model.states
    support = counts[states.gaussians]
    best = np.zeros(len(states))
    np.maximum.at(best, states.owners, support)
    unvisited = best[states.owners] == 0
    kept = (support >= min_count) | (support == best[states.owners]) | unvisited
    if kept.all():
        return model
    offsets = offsets_of(kept.astype(np.int64))[states.offsets]
    states = replace(states, offsets=offsets, gaussians=states.gaussians[kept])
    states = replace(states, weights=states.normalised(model.states.weights[:, kept]))
    return replace(model, states=states).without_unused_gaussians()
