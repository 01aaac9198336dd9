"""Moving a path's parameters from the source's toward its own tokens. This is our addition.

A path has a fraction of its phone's frames, too few to estimate each Gaussian alone. But duration
changes a phone's Gaussians much alike, so what they have in common is estimated first.
"""

from dataclasses import replace

import numpy as np

from pyhmm.arrays import Floats, Ints, distinct_rows, sum_rows
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.transitions import Transitions
from pyhmm.train.statistics import Statistics
from pyhmm.train.update import UpdateOptions, update

_POOLED_PRIOR = 30.0  # frames that hold back a change common to several Gaussians
_ARC_PRIOR = 10.0  # frames of its phone's transitions that each state gets


def adapted(start: Model, stats: Statistics, group_of: Ints, prior: float) -> Model:
    """The MAP estimate, with `prior` frames for each Gaussian of `start` after the common changes.

    `group_of` gives one number to a phone in all its word positions.
    """
    places = _places(start, group_of)
    books = np.zeros(len(start.gaussians), np.int64)
    books[start.states.gaussians] = start.states.codebooks.of_state[start.states.owners]
    pool = _shifted(start.gaussians, stats, places)
    pool = _shifted(pool, stats, books)
    pool = _rescaled(pool, stats, places)
    total = Statistics.of_prior(replace(start, gaussians=pool), prior)
    total.add(stats)
    total.id_counts[1:] += _ARC_PRIOR * _phones_arc_shares(start.transitions, stats.id_counts)
    # The usual prior on variances is their average over all phones, which would blur a small path.
    return update(start, total, UpdateOptions(variance_prior=0, min_count=0 if prior else 10))


def _places(model: Model, group_of: Ints) -> Ints:
    """(G,) one number for the Gaussians at one pdf class of one phone."""
    moves = model.transitions
    _, by_id = distinct_rows(np.column_stack([group_of[moves.phone_of] + 1, moves.pdf_class_of]))
    by_state = np.zeros(len(model.states), np.int64)
    by_state[moves.state_of[1:]] = by_id[1:]
    places = np.zeros(len(model.gaussians), np.int64)
    places[model.states.gaussians] = by_state[model.states.owners]
    return places


def _pooled(values: Floats, sets: Ints) -> Floats:
    """Each row becomes the sum of the rows of its set."""
    return sum_rows(values, sets, sets.max() + 1)[sets]


def _shifted(pool: Gaussians, stats: Statistics, sets: Ints) -> Gaussians:
    """The means of each of the (G,) `sets` move together, by their average error."""
    counts = stats.counts[:, None]
    precisions = 1 / pool.variances
    errors = _pooled((stats.sums - counts * pool.means) * precisions, sets)
    prior = _POOLED_PRIOR / np.bincount(sets)[sets, None]
    return replace(pool, means=pool.means + errors / _pooled((counts + prior) * precisions, sets))


def _rescaled(pool: Gaussians, stats: Statistics, sets: Ints) -> Gaussians:
    """The variances of each set change by one factor, unless they are full or shared."""
    if pool.is_full or len(pool.covariances) < len(pool):
        return pool
    counts = stats.counts[:, None]
    squares = stats.squares[pool.covariance_of]
    scatter = squares - 2 * pool.means * stats.sums + counts * pool.means**2
    observed = _pooled(scatter / pool.variances, sets) + _POOLED_PRIOR
    expected = _pooled(counts, sets) + _POOLED_PRIOR
    covariances = pool.covariances.copy()
    covariances[pool.covariance_of] *= observed / expected
    return replace(pool, covariances=covariances)


def _phones_arc_shares(moves: Transitions, id_counts: Floats) -> Floats:
    """By id from 1, the probability of that arc of that phone, whichever state is in its node."""
    counts = id_counts[1:] + 0.1 * np.exp(moves.log_probs[1:])  # so that no node is without any
    _, nodes = distinct_rows(np.column_stack([moves.phone_of, moves.node_of])[1:])
    _, arcs = distinct_rows(np.column_stack([nodes, moves.target_of[1:]]))
    return _pooled(counts, arcs) / _pooled(counts, nodes)
