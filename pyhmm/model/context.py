"""The map from a phone in context, and a pdf class of its topology, to a state."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pyhmm.arrays import Ints

NO_ANSWER = np.iinfo(np.int32).min


class Key(IntEnum):
    """What a node asks about, and the column of an event that holds the answer."""

    LEFT = 0
    PHONE = 1
    RIGHT = 2
    PDF_CLASS = 3


@dataclass(frozen=True)
class ContextMap:
    """A decision graph from node 0. Phone 0 is the context beyond either end of an utterance.

    A child is a later node, `~state`, or NO_ANSWER. Each node is a full table of its key's values,
    which serves binary questions and listed triphones alike.
    """

    keys: Ints  # (N,)
    children: Ints  # (N, V)

    @property
    def is_context_dependent(self) -> bool:
        return bool(np.isin(self.keys, (Key.LEFT, Key.RIGHT)).any())

    def states_of(self, events: Ints) -> Ints:
        """(E, 4) events to (E,) states, or -1 where there is no answer."""
        places = np.zeros(len(events), np.int64)
        pending = np.arange(len(events))
        while len(pending):
            nodes = places[pending]
            places[pending] = self.children[nodes, events[pending, self.keys[nodes]]]
            pending = pending[places[pending] >= 0]
        return np.where(places == NO_ANSWER, -1, ~places)

    def reach(self, phone: int, pdf_class: int) -> tuple[list[int], bool]:
        """The states that a phone's pdf class can have, and whether its neighbours are asked."""
        states: set[int] = set()
        nodes = np.zeros(1, np.int64)
        asks_neighbours = False
        while len(nodes):
            keys = self.keys[nodes]
            rows = self.children[nodes]
            is_open = (keys == Key.LEFT) | (keys == Key.RIGHT)
            given = np.where(keys[~is_open] == Key.PHONE, phone, pdf_class)
            children = np.union1d(rows[is_open], rows[np.flatnonzero(~is_open), given])
            states.update((~children[(children < 0) & (children != NO_ANSWER)]).tolist())
            nodes = children[children >= 0]
            asks_neighbours = asks_neighbours or bool(is_open.any())
        return sorted(states), asks_neighbours


class MapBuilder:
    """Nodes of a context map, made children first. Equal nodes are made once."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._numbers: dict[tuple[Key, bytes], int] = {}

    def add(self, key: Key, children: Ints) -> int:
        """What a parent holds for this node, which is left out if it asks nothing."""
        return int(children[0]) if (children == children[0]).all() else self._make(key, children)

    def finish(self, by_phone: Ints) -> ContextMap:
        self._make(Key.PHONE, by_phone)
        made = list(self._numbers)[::-1]
        children = np.array([np.frombuffer(row, np.int32) for _, row in made])
        children[children >= 0] = len(made) - 1 - children[children >= 0]
        return ContextMap(np.array([key for key, _ in made]), children)

    def _make(self, key: Key, children: Ints) -> int:
        row = np.full(self._width, NO_ANSWER, np.int32)
        row[: len(children)] = children
        return self._numbers.setdefault((key, row.tobytes()), len(self._numbers))
