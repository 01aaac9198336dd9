"""Asynchronous-transition HMMs: the features' nets as ordinary units whose states share scalars."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of
from pyhmm.methods.fdsss.nets import FeatureNet
from pyhmm.methods.fdsss.timing import share_boundaries
from pyhmm.methods.sss.forest import Material, fixed_allophones
from pyhmm.methods.sss.paths import parallel_chains, path_table
from pyhmm.methods.sss.tokens import Axis
from pyhmm.model.assembly import Allophones, with_units
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.units import Unit

_SHORTEST_STAY = 1.05  # frames; every state keeps its self-loop


@dataclass(frozen=True)
class _PhonePlan:
    """A phone's allophones, as the state of each net in each slot."""

    slots: Ints  # (A, S, nets)
    staying: Floats  # (S,)
    table: Ints
    left_classes: Ints
    right_classes: Ints


def compose_model(
    material: Material, nets: Sequence[FeatureNet], length: int, max_allophones: int
) -> Model:
    """Every allophone gets `length` states. Slots that agree in all the nets are one state."""
    parameters = [each.net.parameters() for each in nets]
    durations = [1 / (1 - np.exp(own.staying)) for own in parameters]
    sounds = [own.means * np.sqrt(np.median(own.precisions, axis=0)) for own in parameters]
    plans = {}
    for group, tokens in zip(material.groups, material.tokens, strict=True):
        for phone in group:
            plan = _plan(nets, durations, phone, length, len(tokens.frames) / len(tokens))
            own = tokens.contexts[tokens.contexts[:, Axis.PHONE] == phone]
            plans[phone] = _commonest(
                plan, own if len(own) else tokens.contexts, sounds, max_allophones
            )
    rows = np.concatenate([plan.slots.reshape(-1, len(nets)) for plan in plans.values()])
    composites, numbers = _distinct(rows)
    units = fixed_allophones(material)
    first = len(material.fixed_states())
    edges = offsets_of([len(plan.slots) * length for plan in plans.values()])
    for (phone, plan), own in zip(
        plans.items(), np.split(first + numbers, edges[1:-1]), strict=True
    ):
        chain = tuple(range(length))
        matrix = parallel_chains([chain], dict(enumerate(chain)), plan.staying).matrix
        allophones = [Unit(tuple(states), matrix) for states in own.reshape(-1, length).tolist()]
        units[phone] = Allophones(allophones, plan.table, plan.left_classes, plan.right_classes)
    return with_units(material.monophones, _scalar_pool(material, nets, composites), units)


def _plan(
    nets: Sequence[FeatureNet], durations: Sequence[Floats], phone: int, length: int, frames: float
) -> _PhonePlan:
    tables = [path_table(each.net, phone) for each in nets]
    lefts, left_of = _distinct(np.column_stack([table.left_classes for table in tables]))
    rights, right_of = _distinct(np.column_stack([table.right_classes for table in tables]))
    cells = [
        table.table[np.ix_(lefts[:, n], rights[:, n])].ravel() for n, table in enumerate(tables)
    ]
    allophones, allophone_of = _distinct(np.column_stack(cells))

    chains = np.empty((len(allophones), len(nets), length), np.int32)
    stays = np.empty(chains.shape)
    for n, table in enumerate(tables):
        padded = np.array([chain + (-1,) * (length - len(chain)) for (chain,) in table.choices])
        chains[:, n] = padded[allophones[:, n]]
        stays[:, n] = np.where(chains[:, n] >= 0, durations[n][chains[:, n]], 0)
    places, widths = share_boundaries(stays)
    return _PhonePlan(
        np.take_along_axis(chains, places, axis=2).transpose(0, 2, 1),
        1 - 1 / np.maximum(frames * widths.mean(axis=0), _SHORTEST_STAY),
        allophone_of.reshape(len(lefts), len(rights)),
        left_of,
        right_of,
    )


def _commonest(
    plan: _PhonePlan, contexts: Ints, sounds: Sequence[Floats], count: int
) -> _PhonePlan:
    """Keep the allophones that the contexts use most, and give each other the nearest of those.

    Between them the features tell nearly all triphones apart, and a graph with a unit for each is
    too slow to search. `sounds` are each net's means, in units of its typical deviation.
    """
    if len(plan.slots) <= count:
        return plan
    sides = plan.left_classes[contexts[:, Axis.LEFT]], plan.right_classes[contexts[:, Axis.RIGHT]]
    uses = np.bincount(plan.table[sides], minlength=len(plan.slots))
    kept = np.argsort(-uses, kind="stable")[: min(count, np.count_nonzero(uses))]
    parts = [means[plan.slots[:, :, n]].reshape(len(uses), -1) for n, means in enumerate(sounds)]
    points = np.hstack(parts)
    distances = (points[kept] ** 2).sum(axis=1) - 2 * points @ points[kept].T
    return replace(plan, slots=plan.slots[kept], table=distances.argmin(axis=1)[plan.table])


def _distinct(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and which each row is. Comparing them as bytes is the fast way."""
    rows = np.ascontiguousarray(rows, np.int32)
    _, firsts, numbers = np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), True, True)
    return rows[firsts], numbers


def _scalar_pool(material: Material, nets: Sequence[FeatureNet], composites: Ints) -> Gaussians:
    """The silences' Gaussians, then one for each row of the nets' states."""
    fixed = material.fixed_states()
    source = material.monophones.gaussians
    means = [source.means[fixed].ravel()]
    variances = [source.variances[fixed].ravel()]
    scalar_of = np.empty((len(fixed) + len(composites), source.dim), np.int32)
    scalar_of[: len(fixed)] = np.arange(len(means[0])).reshape(-1, source.dim)
    for each, states in zip(nets, composites.T, strict=True):
        parameters = each.net.parameters()
        width = len(each.features)
        first = sum(map(len, means))
        scalar_of[len(fixed) :, each.features] = first + states[:, None] * width + np.arange(width)
        means.append(parameters.means.ravel())
        variances.append(1 / parameters.precisions.ravel())
    return Gaussians.from_scalars(np.concatenate(means), np.concatenate(variances), scalar_of)
