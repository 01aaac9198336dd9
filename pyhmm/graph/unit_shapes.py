"""The units of a vocabulary in their smallest form, to be copied into a prefix tree."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32, as_int32, distinct_rows, offsets_of
from pyhmm.formats.kaldi.topology import Topology
from pyhmm.model.model import Model
from pyhmm.model.transitions import Slot

_HALF = math.log(2)  # the cost of taking an optional silence, and of leaving it out


class Shapes(NamedTuple):
    """U units, with R rows in all: one for each entry and inner node. Every arc takes a frame."""

    first_rows: Ints  # (U + 1,)
    exit_costs: Floats  # (R,) of leaving the unit without another frame; may be infinite
    first_arcs: Ints  # (R + 1,)
    targets: Ints  # (A,) inner nodes, numbered from 0 in each unit
    states: Ints  # (A,)
    costs: Floats  # (A,)


class _Row(NamedTuple):
    exit_cost: float
    arcs: tuple[tuple[int, int, float], ...]  # target, state, cost


def spell(
    pronunciations: Sequence[Sequence[int]], silence: int, model: Model
) -> tuple[Ints, Shapes]:
    """Each pronunciation as a row of units between two optional silences, padded with -1.

    A word's outer phones have silence as their context, whether or not it takes any frames.
    """
    lengths = np.array([len(phones) + 2 for phones in pronunciations])
    columns = np.arange(lengths.max())
    used = columns < lengths[:, None]
    phones = np.zeros((len(lengths), len(columns) + 2), np.int32)
    phones[:, 1:-1][used] = list(
        chain.from_iterable((silence, *p, silence) for p in pronunciations)
    )
    optional = (columns == 0) | (columns == lengths[:, None] - 1)
    parts = (phones[:, :-2], phones[:, 1:-1], phones[:, 2:], optional)
    kinds, kind_of = distinct_rows(np.column_stack([part[used] for part in parts]))
    unit_of, shapes = _distinct_units(kinds[:, :3], kinds[:, 3], model)
    spellings = np.full(used.shape, -1, np.int32)
    spellings[used] = unit_of[kind_of]
    return spellings, shapes


def _distinct_units(triphones: Ints, optional: Ints, model: Model) -> tuple[Ints, Shapes]:
    """Triphones that are tied throughout are one unit."""
    unit_of = np.zeros(len(triphones), np.int32)
    units: list[list[_Row]] = []
    for topology, phones in model.transitions.phones_by_topology().items():
        members = np.flatnonzero(np.isin(triphones[:, 1], phones))
        keys = np.column_stack([optional[members], model.unit_slots(triphones[members], topology)])
        distinct, inverse = np.unique(keys, axis=0, return_inverse=True)
        unit_of[members] = len(units) + inverse.ravel()
        for is_optional, *slots in distinct.tolist():
            rows = _Unit(topology, slots, model).rows()
            units.append([_skippable(rows[0]), *rows[1:]] if is_optional else rows)
    rows = list(chain.from_iterable(units))
    targets, states, costs = np.array([arc for row in rows for arc in row.arcs]).T
    return unit_of, Shapes(
        first_rows=offsets_of([len(unit) for unit in units]),
        exit_costs=as_float32(np.array([row.exit_cost for row in rows])),
        first_arcs=offsets_of([len(row.arcs) for row in rows]),
        targets=as_int32(targets),
        states=as_int32(states),
        costs=as_float32(costs),
    )


def _skippable(entry: _Row) -> _Row:
    arcs = tuple((target, state, cost + _HALF) for target, state, cost in entry.arcs)
    return _Row(_HALF - float(np.logaddexp(0, -entry.exit_cost)), arcs)


class _Unit:
    """A topology with a slot in each emitting node."""

    def __init__(self, topology: Topology, slots: list[int], model: Model) -> None:
        self._topology = topology
        self._slots = slots
        self._model = model

    def rows(self) -> list[_Row]:
        """Nodes with the same ways on become one, so densities on transitions cost no nodes."""
        entry = self._row(self._enter(0, 0.0))
        found: dict[int, _Row] = {}
        waiting = [node for node, _, _ in entry.arcs]
        while waiting:
            if (node := waiting.pop()) not in found:
                found[node] = self._row(self._leave(node))
                waiting += [target for target, _, _ in found[node].arcs]
        places = {row: place for place, row in enumerate(dict.fromkeys(found.values()))}
        return [
            _Row(exit_cost, tuple((places[found[node]], state, cost) for node, state, cost in arcs))
            for exit_cost, arcs in (entry, *places)
        ]

    def _row(self, ways: Iterator[tuple[int, float]]) -> _Row:
        last = len(self._topology) - 1
        listed = sorted(ways)
        leaving = sum(math.exp(-cost) for node, cost in listed if node == last)
        arcs = tuple((node, self._state(node), cost) for node, cost in listed if node != last)
        return _Row(-math.log(leaving) if leaving else math.inf, arcs)

    def _leave(self, node: int) -> Iterator[tuple[int, float]]:
        transitions = self._model.transitions
        first = transitions.first_ids[self._slots[node]]
        for rank, (target, _) in enumerate(self._topology[node].arcs):
            yield from self._enter(target, -float(transitions.log_probs[first + rank]))

    def _enter(self, node: int, cost: float) -> Iterator[tuple[int, float]]:
        """The emitting nodes, or the exit, that a path into this node comes to first."""
        if node == len(self._topology) - 1:
            yield node, cost
        elif self._slots[node] < 0:
            for target, probability in self._topology[node].arcs:
                if probability > 0:
                    yield from self._enter(target, cost - math.log(probability))
        else:
            state = self._state(node)
            offsets = self._model.states.offsets
            if offsets[state + 1] > offsets[state]:
                yield node, cost

    def _state(self, node: int) -> int:
        return int(self._model.transitions.slots[self._slots[node], Slot.STATE])
