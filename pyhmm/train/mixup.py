"""Mixing up: growing mixtures by splitting their heaviest Gaussians."""

from dataclasses import replace

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of, ranges, rows_of, sum_rows
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model

_FRAMES_PER_GAUSSIAN = 20
_STEP = 0.1  # standard deviations that each half moves, in a random direction


def mix_up(model: Model, occupancies: Floats, total: int, power: float) -> Model:
    """Grow toward `total` Gaussians, shared out by the (S,) state occupancies to `power`."""
    books = model.states.codebooks
    by_book = sum_rows(occupancies, books.of_state, len(books))
    sizes = share_out(by_book, sizes=np.diff(books.offsets), total=total, power=power)
    return grow_to(model, sizes[books.of_state], occupancies)


def share_out(occupancies: Floats, sizes: Ints, total: int, power: float) -> Ints:
    """(B,) new codebook sizes. The next Gaussian goes where occupancy**power a Gaussian is most."""
    spare = max(total - int(sizes.sum()), 0)
    room = np.clip(occupancies // _FRAMES_PER_GAUSSIAN - sizes, 0, spare).astype(int) * (sizes > 0)
    books = np.repeat(np.arange(len(sizes)), room)  # once for each Gaussian that it might gain
    claims = occupancies[books] ** power / ranges(sizes, room)
    winners = books[np.argsort(-claims, kind="stable")[:spare]]
    return sizes + np.bincount(winners, minlength=len(sizes))


def grow_to(model: Model, sizes: Ints, occupancies: Floats) -> Model:
    """Split until each state has its (S,) size. States of one codebook must agree on it."""
    random = np.random.default_rng(len(model.gaussians))
    while (wanting := (model.states.sizes < sizes) & (model.states.sizes > 0)).any():
        states = model.states
        books = model.states.codebooks
        shares = states.pooled().weights[0] * (occupancies[states.owners] + 1e-3)
        loads = np.bincount(states.codebook_entries, shares)  # frames of each codebook entry
        by_load = np.lexsort((-loads, rows_of(books.offsets)))
        heaviest = by_load[books.offsets[np.unique(books.of_state[wanting])]]
        model = _split(model, heaviest, random)
    return model


def _split(model: Model, entries: Ints, random: np.random.Generator) -> Model:
    """Replace some entries of codebooks by two new Gaussians each. Shared covariances stay so."""
    pool = model.gaussians
    states = model.states
    parents = states.codebooks.gaussians[entries]
    directions = random.standard_normal((len(parents), pool.dim))
    steps = _STEP * np.sqrt(pool.variances[parents]) * directions
    inherited = pool.covariance_of[parents]
    is_shared = np.bincount(pool.covariance_of)[inherited] > 1
    copies = np.where(is_shared, inherited, len(pool.covariances) + np.arange(len(parents)))
    scalar_of = pool.scalar_of
    if scalar_of is not None:  # the halves move apart, so each gets scalars of its own
        fresh = scalar_of.max() + 1 + np.arange(2 * steps.size).reshape(-1, pool.dim)
        scalar_of = np.concatenate([scalar_of, fresh])
    centres = pool.means[parents]
    grown = Gaussians(
        means=np.concatenate([pool.means, centres - steps, centres + steps]),
        covariances=np.concatenate([pool.covariances, pool.covariances[inherited]]),
        covariance_of=np.concatenate([pool.covariance_of, inherited, copies]),
        scalar_of=scalar_of,
    )

    # In every state, a component that is split gives way to its halves, each of half its weight.
    rank_of_entry = np.full(len(states.codebooks.gaussians), -1)
    rank_of_entry[entries] = np.arange(len(entries))
    ranks = rank_of_entry[states.codebook_entries]
    splits = ranks >= 0
    places = offsets_of(1 + splits)
    gaussians = np.repeat(states.gaussians, 1 + splits)
    first_halves = places[:-1][splits]
    gaussians[first_halves] = len(pool) + ranks[splits]
    gaussians[first_halves + 1] = len(pool) + len(parents) + ranks[splits]
    weights = np.repeat(states.weights / (1 + splits), 1 + splits, axis=1)
    states = replace(states, offsets=places[states.offsets], gaussians=gaussians, weights=weights)
    return replace(model, gaussians=grown, states=states).without_unused_gaussians()
