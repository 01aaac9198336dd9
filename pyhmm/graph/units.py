"""From a graph of phones in context to a graph of transition ids."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, offsets_of, ranges
from pyhmm.formats.kaldi.fst import ARC, Arcs, Fst
from pyhmm.formats.kaldi.topology import Topology
from pyhmm.model.model import Model
from pyhmm.model.transitions import Slot, Transitions

ENTRY = -1
EXIT = -2


@dataclass(frozen=True)
class Pieces:
    """The arcs that replace each input label, between ENTRY, EXIT and nodes numbered from 0."""

    owners: Ints  # (A,) the input label that an arc is a piece of
    sources: Ints
    targets: Ints
    labels: Ints
    costs: Floats

    @staticmethod
    def joined(parts: Sequence["Pieces"]) -> "Pieces":
        return Pieces(
            owners=np.concatenate([part.owners for part in parts]),
            sources=np.concatenate([part.sources for part in parts]),
            targets=np.concatenate([part.targets for part in parts]),
            labels=np.concatenate([part.labels for part in parts]),
            costs=np.concatenate([part.costs for part in parts]),
        )

    def take(self, chosen: Ints | Bools) -> "Pieces":
        return Pieces(
            owners=self.owners[chosen],
            sources=self.sources[chosen],
            targets=self.targets[chosen],
            labels=self.labels[chosen],
            costs=self.costs[chosen],
        )

    def inner_nodes(self, num_owners: int) -> Ints:
        """How many nodes each owner has between its entry and its exit."""
        inner = np.zeros(num_owners, np.int64)
        np.maximum.at(inner, self.owners, np.maximum(self.sources, self.targets) + 1)
        return inner


def expand_units(fst: Fst, triphones: Ints, model: Model, transition_scale: float) -> Fst:
    """Replace each arc by its unit, without self-loops or the costs of transition ids.

    `triphones` is as `add_context` gives it. Markers get labels above the last transition id.
    """
    pieces = unit_pieces(triphones, model, transition_scale)
    counts = np.bincount(pieces.owners, minlength=len(triphones))
    inner = pieces.inner_nodes(len(triphones))

    labels = fst.arcs["ilabel"]
    chosen = ranges(offsets_of(counts)[labels], counts[labels])
    parent = np.repeat(np.arange(len(labels)), counts[labels])
    bases = fst.num_states + offsets_of(inner[labels])
    sources = pieces.sources[chosen]
    targets = pieces.targets[chosen]
    old = fst.arcs[parent]
    enters = sources == ENTRY
    arcs = np.empty(len(chosen), ARC)
    arcs["ilabel"] = pieces.labels[chosen]
    arcs["olabel"] = np.where(enters, old["olabel"], 0)
    arcs["cost"] = pieces.costs[chosen] + np.where(enters, old["cost"], 0)
    arcs["target"] = np.where(targets == EXIT, old["target"], bases[parent] + targets)
    finals = np.concatenate([fst.finals, np.full(bases[-1] - fst.num_states, np.inf)])
    sources = np.where(enters, fst.sources[parent], bases[parent] + sources)
    return Fst.from_arcs(fst.start, sources, arcs, finals)


def unit_pieces(triphones: Ints, model: Model, scale: float) -> Pieces:
    """H for each row of (N, 3) triphones, in order of row. `scale` is the transition scale."""
    others = np.flatnonzero(triphones[:, 1] <= 0)
    markers = np.where(triphones[others, 1] < 0, model.transitions.num_ids + others, 0)
    groups = [
        Pieces(
            owners=others,
            sources=np.full(len(others), ENTRY),
            targets=np.full(len(others), EXIT),
            labels=markers,
            costs=np.zeros(len(others)),
        )
    ]
    for topology, phones in model.transitions.phones_by_topology().items():
        owners = np.flatnonzero(np.isin(triphones[:, 1], phones))
        groups.append(_topology_pieces(topology, owners, triphones[owners], model, scale))
    pieces = Pieces.joined(groups)
    return pieces.take(np.argsort(pieces.owners, kind="stable"))


def _topology_pieces(
    topology: Topology, owners: Ints, triphones: Ints, model: Model, scale: float
) -> Pieces:
    """For all the units of one topology at once."""
    slots = model.unit_slots(triphones, topology)
    first_ids = model.transitions.first_ids[slots]
    present = (slots < 0) | (model.states.sizes[model.transitions.slots[slots, Slot.STATE]] > 0)

    moves = [
        (number, target, rank, probability)
        for number, node in enumerate(topology)
        for rank, (target, probability) in enumerate(node.arcs)
        if target != number
    ]
    is_inner = present.copy()
    is_inner[:, 0] &= any(target == 0 for _, target, _, _ in moves)
    places = np.cumsum(is_inner, axis=1) - 1
    places[:, -1] = EXIT
    parts = []
    for number, target, rank, probability in moves:
        emits = topology[number].pdf_class >= 0
        labels = (first_ids[:, number] + rank) * emits
        costs = np.full(len(owners), 0.0 if emits else -scale * np.log(probability))
        usable = present[:, number] & present[:, target]
        origins = [(places[:, number], usable & is_inner[:, number])]
        if number == 0:
            origins.append((np.full(len(owners), ENTRY), usable))
        for sources, kept in origins:
            pieces = Pieces(
                owners=owners,
                sources=sources,
                targets=places[:, target],
                labels=labels,
                costs=costs,
            )
            parts.append(pieces.take(kept))
    return Pieces.joined(parts)


def add_self_loops(fst: Fst, transitions: Transitions, costs: Floats) -> Fst:
    """Turn markers into epsilons, and put each self-loop after the arc that leaves its node.

    A state that is entered from several slots gets a copy for each loop, which leads to it by an
    epsilon arc. `costs` are those of the loops, by transition id.
    """
    arcs = fst.arcs.copy()
    arcs["ilabel"][arcs["ilabel"] > transitions.num_ids] = 0
    base = transitions.num_ids + 1
    arrivals = arcs["target"].astype(np.int64) * base + transitions.self_loop_of[arcs["ilabel"]]
    kinds, kind_of = np.unique(np.append(arrivals, fst.start * base), return_inverse=True)
    states, loops = np.divmod(kinds, base)
    copied = (np.bincount(states)[states] > 1) & (loops > 0)
    homes = np.where(copied, fst.num_states + np.cumsum(copied) - 1, states)
    arcs["target"] = homes[kind_of[:-1]]

    looping = loops > 0
    extra = [
        _arcs(loops[looping], costs[loops[looping]], homes[looping]),
        _arcs(0, 0.0, states[copied]),
    ]
    sources = np.concatenate([fst.sources, homes[looping], homes[copied]])
    finals = np.concatenate([fst.finals, np.full(copied.sum(), np.inf)])
    return Fst.from_arcs(fst.start, sources, np.concatenate([arcs, *extra]), finals)


def _arcs(labels: Ints | int, costs: Floats | float, targets: Ints) -> Arcs:
    arcs = np.zeros(len(targets), ARC)
    arcs["ilabel"] = labels
    arcs["cost"] = costs
    arcs["target"] = targets
    return arcs
