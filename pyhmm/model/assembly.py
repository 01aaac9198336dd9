"""Building a model from units of any shapes.

Each phone's topology gets a branch for each shape among its units' parallel parts. The context map
gives a unit's states to its own branches, and an empty state to all the others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.formats.kaldi.topology import NON_EMITTING, Topology, TopologyNode
from pyhmm.model.context import NO_ANSWER, ContextMap, Key, MapBuilder
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.kaldi import table_width
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Transitions
from pyhmm.model.units import Unit


@dataclass(frozen=True, eq=False)
class Allophones:
    """A phone's units by class of context. Phones may share one of these."""

    units: Sequence[Unit]  # none can be skipped
    table: Ints  # (L, R) the unit of each left and right class
    left_classes: Ints  # by phone, from 0
    right_classes: Ints

    @classmethod
    def single(cls, unit: Unit, num_phones: int) -> "Allophones":
        classes = np.zeros(num_phones + 1, np.int64)
        return cls([unit], np.zeros((1, 1), np.int64), classes, classes)


@dataclass
class _Branch:
    """Parts of units that have one shape, and agree on the probabilities of each node and state."""

    matrix: Floats
    rows: dict[tuple[int, int], tuple[float, ...]] = field(default_factory=dict)
    members: dict[int, tuple[int, ...]] = field(default_factory=dict)  # each unit's states here


@dataclass(frozen=True)
class _Layout:
    topology: Topology
    states: Ints  # (units, pdf classes)
    probabilities: dict[tuple[int, int], Floats]  # by node and state, one for each arc


def assemble(
    states: States, allophones: Mapping[int, Allophones]
) -> tuple[States, Transitions, ContextMap]:
    """The states come back with an empty one added, if any phone needs it."""
    layouts = {a: _lay_out(a.units, len(states)) for a in dict.fromkeys(allophones.values())}
    if any((layout.states == len(states)).any() for layout in layouts.values()):
        states = states.with_empty_state()
    topologies = {phone: layouts[a].topology for phone, a in allophones.items()}
    nodes = MapBuilder(table_width(topologies))
    roots = {a: _phone_map(nodes, a, layout) for a, layout in layouts.items()}
    by_phone = np.full(max(allophones) + 1, NO_ANSWER)
    by_phone[list(allophones)] = [roots[a] for a in allophones.values()]
    context = nodes.finish(by_phone)

    transitions = Transitions.initial(topologies, context)
    log_probs = transitions.log_probs.copy()
    for first, (phone, *place) in zip(
        transitions.first_ids, transitions.slots.tolist(), strict=False
    ):
        if (row := layouts[allophones[phone]].probabilities.get(tuple(place))) is not None:
            log_probs[first : first + len(row)] = np.log(row)
    return states, replace(transitions, log_probs=log_probs), context


def with_units(model: Model, pool: Gaussians, allophones: Mapping[int, Allophones]) -> Model:
    """The model's phones and front end, with new units whose state n is Gaussian n alone."""
    states, transitions, context = assemble(States.one_gaussian_each(len(pool)), allophones)
    return replace(model, gaussians=pool, states=states, transitions=transitions, context=context)


def _branches(units: Sequence[Unit]) -> list[_Branch]:
    by_shape: dict[bytes, list[_Branch]] = {}
    for number, unit in enumerate(units):
        for part in unit.parts():
            rows = dict(
                zip(enumerate(part.states), map(tuple, part.matrix[1:-1].tolist()), strict=True)
            )
            alike = by_shape.setdefault((part.matrix > 0).tobytes() + part.matrix[0].tobytes(), [])
            for branch in alike:
                agrees = all(branch.rows.get(place, row) == row for place, row in rows.items())
                if agrees and number not in branch.members:
                    break
            else:
                alike.append(branch := _Branch(part.matrix))
            branch.rows.update(rows)
            branch.members[number] = part.states
    return [branch for alike in by_shape.values() for branch in alike]


def _lay_out(units: Sequence[Unit], empty_state: int) -> _Layout:
    branches = _branches(units)
    entries = np.concatenate([branch.matrix[0, 1:-1] for branch in branches])
    first = int(entries[1:].any())  # several ways in need a non-emitting node to choose among them
    last = first + len(entries)
    nodes = [TopologyNode(NON_EMITTING, _arcs(np.arange(first, last), entries))] * first
    states = np.full((len(units), len(entries)), empty_state)
    probabilities = {}
    for branch in branches:
        base = len(nodes)
        size = len(branch.matrix) - 2
        targets = np.append(np.arange(base, base + size), last)
        for row in branch.matrix[1:-1]:
            nodes.append(TopologyNode(len(nodes) - first, _arcs(targets, row[1:])))
        for number, filling in branch.members.items():
            states[number, base - first : base - first + size] = filling
        for (node, state), values in branch.rows.items():
            probabilities[base + node, state] = np.array([value for value in values if value])
    return _Layout((*nodes, TopologyNode(NON_EMITTING, ())), states, probabilities)


def _arcs(targets: Ints, probabilities: Floats) -> tuple[tuple[int, float], ...]:
    used = probabilities > 0
    return tuple(zip(targets[used].tolist(), probabilities[used].tolist(), strict=True))


def _phone_map(nodes: MapBuilder, allophones: Allophones, layout: _Layout) -> int:
    by_class = []
    for states in layout.states.T:
        rows = ~states[allophones.table]
        by_left = np.array([nodes.add(Key.RIGHT, row[allophones.right_classes]) for row in rows])
        by_class.append(nodes.add(Key.LEFT, by_left[allophones.left_classes]))
    return nodes.add(Key.PDF_CLASS, np.array(by_class))
