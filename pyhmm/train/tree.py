"""Tying states with a phonetic decision tree."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, sum_rows
from pyhmm.formats.kaldi.topology import Topologies
from pyhmm.graph.lang import Root
from pyhmm.model.context import NO_ANSWER, ContextMap, Key
from pyhmm.model.kaldi import table_width
from pyhmm.train.contexts import ContextStatistics
from pyhmm.train.moments import TIE, best_question, cheapest_merges, log_likelihood
from pyhmm.train.questions import Question

_MIN_GAIN = 300.0


@dataclass(frozen=True)
class _Leaf:
    """The child of `parent` for some of its values, and the events that reach it."""

    root: int
    parent: int
    values: Ints
    rows: Ints


@dataclass(frozen=True)
class _Split:
    gain: float
    key: Key
    yes: Bools  # by value


class _Tree:
    """A context map under construction."""

    def __init__(self, topologies: Topologies) -> None:
        self.width = table_width(topologies)
        self.keys = [Key.PHONE]
        self.children = [np.full(self.width, NO_ANSWER, np.int32)]

    def add_node(self, key: Key, parent: int, values: Ints) -> int:
        self.children[parent][values] = len(self.keys)
        self.keys.append(key)
        self.children.append(np.full(self.width, NO_ANSWER, np.int32))
        return len(self.keys) - 1

    def plant(self, roots: Sequence[Root], topologies: Topologies, events: Ints) -> list[_Leaf]:
        leaves = []
        for number, root in enumerate(roots):
            phones = np.array(root.phones)
            rows = np.flatnonzero(np.isin(events[:, Key.PHONE], phones))
            if root.shared:
                leaves.append(_Leaf(number, 0, phones, rows))
                continue
            node = self.add_node(Key.PDF_CLASS, 0, phones)
            for c in range(1 + max(n.pdf_class for p in root.phones for n in topologies[p])):
                of_class = rows[events[rows, Key.PDF_CLASS] == c]
                leaves.append(_Leaf(number, node, np.array([c]), of_class))
        return leaves

    def finish(self, leaves: Sequence[_Leaf], states: Sequence[int]) -> ContextMap:
        for leaf, state in zip(leaves, states, strict=True):
            self.children[leaf.parent][leaf.values] = ~state
        return ContextMap(np.array(self.keys), np.array(self.children))


def monophone_map(phone_sets: Sequence[Sequence[int]], topologies: Topologies) -> ContextMap:
    """One state for each pdf class of each set of phones."""
    tree = _Tree(topologies)
    roots = [Root(shared=False, split=False, phones=tuple(phones)) for phones in phone_sets]
    leaves = tree.plant(roots, topologies, np.zeros((0, len(Key)), np.int64))
    return tree.finish(leaves, range(len(leaves)))


def build_tree(
    stats: ContextStatistics,
    roots: Sequence[Root],
    topologies: Topologies,
    questions: Sequence[Question],
    max_leaves: int,
    floor: Floats,
    merge_below: float | None = None,
    keys: Sequence[Key] = tuple(Key),
) -> ContextMap:
    """Split the best leaf until there are `max_leaves`, then merge leaves of a root that are alike.

    A merge must lose less than `merge_below`, by default the gain of the weakest split.
    """
    tree = _Tree(topologies)
    answers = {key: _answers(key, questions, tree.width, stats.events) for key in keys}
    finished: list[_Leaf] = []
    waiting: list[tuple[float, int, _Leaf, _Split]] = []
    order = count()

    def offer(leaf: _Leaf) -> None:
        split = _best_split(stats, leaf.rows, answers, floor) if roots[leaf.root].split else None
        if split is None:
            finished.append(leaf)
        else:
            heapq.heappush(waiting, (-split.gain, next(order), leaf, split))

    for leaf in tree.plant(roots, topologies, stats.events):
        offer(leaf)
    gains = []
    while waiting and len(finished) + len(waiting) < max_leaves:
        _, _, leaf, split = heapq.heappop(waiting)
        gains.append(split.gain)
        node = tree.add_node(split.key, leaf.parent, leaf.values)
        for side in (split.yes, ~split.yes):
            rows = leaf.rows[side[stats.events[leaf.rows, split.key]]]
            offer(_Leaf(leaf.root, node, np.flatnonzero(side), rows))
    leaves = sorted(finished + [entry[2] for entry in waiting], key=lambda leaf: leaf.root)
    threshold = min(gains, default=0.0) if merge_below is None else merge_below
    return tree.finish(leaves, _merge(stats, leaves, threshold * (1 - 1e-6), floor))


def _answers(key: Key, questions: Sequence[Question], width: int, events: Ints) -> Bools:
    """(Q, V) whether each value answers yes."""
    values = np.arange(width)
    if key == Key.PDF_CLASS:
        classes = np.arange(events[:, key].max(initial=0) + 1)[:, None]
        return np.concatenate([values <= classes, values == classes])
    return np.array([np.isin(values, list(question)) for question in questions])


def _best_split(
    stats: ContextStatistics, rows: Ints, answers: dict[Key, Bools], floor: Floats
) -> _Split | None:
    moments = stats.moments[rows]
    best: _Split | None = None
    for key, table in answers.items():
        seen, groups = np.unique(stats.events[rows, key], return_inverse=True)
        by_value = sum_rows(moments, groups, len(seen))
        found = best_question(by_value, table[:, seen], lambda sums: log_likelihood(sums, floor))
        if found and found[1] > (best.gain + TIE if best else _MIN_GAIN):
            best = _Split(found[1], key, table[found[0]])
    return best


def _merge(
    stats: ContextStatistics, leaves: Sequence[_Leaf], threshold: float, floor: Floats
) -> list[int]:
    """The state of each leaf."""
    moments = np.array([stats.moments[leaf.rows].sum(axis=0) for leaf in leaves])
    roots = np.array([leaf.root for leaf in leaves])
    states = np.arange(len(leaves))
    for root in np.unique(roots):
        members = np.flatnonzero((roots == root) & (moments[:, 0] > 0))
        for kept, merged, loss in cheapest_merges(moments[members], floor):
            if loss >= threshold:
                break
            states[states == members[merged]] = members[kept]
    return np.unique(states, return_inverse=True)[1].tolist()
