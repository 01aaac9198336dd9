"""Units as plain HMMs: taking them out of a model."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.model.context import Key
from pyhmm.model.model import Model
from pyhmm.model.transitions import Slot


@dataclass(frozen=True, eq=False)
class Unit:
    """Row and column 0 of the matrix are the entry, and the last are the exit."""

    states: tuple[int, ...]
    matrix: Floats  # (n + 2, n + 2) transition probabilities

    @property
    def can_be_skipped(self) -> bool:
        return bool(self.matrix[0, -1] > 0)

    def followed_by(self, other: "Unit") -> "Unit":
        joint = len(self.states) + 1
        matrix = np.zeros((joint + len(other.matrix),) * 2)
        matrix[: joint + 1, : joint + 1] = self.matrix
        matrix[joint:, joint:] = other.matrix
        return Unit(self.states + other.states, _bypassed(matrix, [joint]))

    def parts(self) -> "list[Unit]":
        """The stretches of states that meet only at the entry and the exit."""
        sources, targets = np.nonzero(self.matrix[1:-1, 1:-1])
        furthest = np.arange(len(self.states))
        np.maximum.at(furthest, np.minimum(sources, targets), np.maximum(sources, targets))
        ends = 1 + np.flatnonzero(np.maximum.accumulate(furthest) == np.arange(len(furthest)))
        parts = []
        for first, end in pairwise([0, *ends.tolist()]):
            kept = [0, *range(first + 1, end + 1), -1]
            parts.append(Unit(self.states[first:end], self.matrix[kept][:, kept]))
        return parts

    def unskippable(self) -> "Unit":
        matrix = self.matrix.copy()
        matrix[0, -1] = 0
        matrix[0] /= matrix[0].sum()
        return Unit(self.states, matrix)


def units_of(model: Model, triphones: Ints) -> tuple[list[Unit], Ints]:
    """The distinct units of (N, 3) triphones, and which of them each triphone has."""
    units: list[Unit] = []
    chosen = np.zeros(len(triphones), np.int64)
    for phone in np.unique(triphones[:, Key.PHONE]).tolist():
        rows = np.flatnonzero(triphones[:, Key.PHONE] == phone)
        slots = model.unit_slots(triphones[rows], model.transitions.topologies[phone])
        distinct, which = np.unique(slots, axis=0, return_inverse=True)
        chosen[rows] = len(units) + which.ravel()
        units += [_unit(model, phone, row) for row in distinct]
    return units, chosen


def _unit(model: Model, phone: int, slots: Ints) -> Unit:
    transitions = model.transitions
    topology = transitions.topologies[phone]
    matrix: Floats = np.zeros((len(topology) + 1,) * 2)  # node n is row n + 1
    matrix[0, 1] = 1
    for number, (node, slot) in enumerate(zip(topology, slots, strict=True), 1):
        for rank, (target, probability) in enumerate(node.arcs):
            if slot >= 0:
                probability = np.exp(transitions.log_probs[transitions.first_ids[slot] + rank])
            matrix[number, target + 1] = probability
    states = transitions.slots[slots, Slot.STATE]
    matrix[:, 1 + np.flatnonzero((slots >= 0) & (model.states.sizes[states] == 0))] = 0
    matrix = _bypassed(matrix, (1 + np.flatnonzero(slots[:-1] < 0)).tolist())
    used = _reachable(matrix) & _reachable(matrix[::-1, ::-1].T)[::-1]
    used[[0, -1]] = True
    matrix = matrix[np.ix_(used, used)]
    matrix /= np.maximum(matrix.sum(axis=1, keepdims=True), 1e-30)
    return Unit(tuple(states[slots >= 0][used[1:-1]].tolist()), matrix)


def _bypassed(matrix: Floats, nodes: list[int]) -> Floats:
    """The same paths without some nodes, none of which has a self-loop."""
    for node in nodes:
        matrix = matrix + np.outer(matrix[:, node], matrix[node])
        matrix[:, node] = 0
    return np.delete(np.delete(matrix, nodes, axis=0), nodes, axis=1)


def _reachable(matrix: Floats) -> np.ndarray:
    reached = np.arange(len(matrix)) == 0
    while ((wider := reached | matrix[reached].any(axis=0)) != reached).any():
        reached = wider
    return reached
