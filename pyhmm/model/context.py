"""The map from a phone in context, and a pdf class of its topology, to a state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pyhmm.arrays import Bools, Ints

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

    def leaves(self, phones: Sequence[int]) -> Iterator[tuple[int, Bools]]:
        """Each way to reach a state, with the (4, V) values of each key that take that way."""
        allowed = np.zeros((len(Key), self.children.shape[1]), bool)
        allowed[:, list(phones)] = allowed[[Key.LEFT, Key.RIGHT], 0] = allowed[Key.PDF_CLASS] = True
        stack = [(0, allowed)]
        while stack:
            node, allowed = stack.pop()
            key, row = self.keys[node], self.children[node]
            for child in set(row[allowed[key]].tolist()) - {NO_ANSWER}:
                narrowed = allowed.copy()
                narrowed[key] &= row == child
                if child < 0:
                    yield ~child, narrowed
                else:
                    stack.append((child, narrowed))
