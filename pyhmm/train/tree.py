"""Tying states with a phonetic decision tree.

As in Young, Odell and Woodland (1994), "Tree-based state tying for high accuracy acoustic
modelling": a leaf is one Gaussian, a split gains  L(yes) + L(no) - L(leaf)  in log-likelihood, and
leaves that are alike are merged at the end. As in Kaldi, a root may hold several phones and pdf
classes, and the tree may ask about those too.
"""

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
from pyhmm.train.moments import FRAMES, TIE, best_question, cheapest_merges, log_likelihood
from pyhmm.train.questions import Question

_MIN_GAIN = 300.0  # of log-likelihood, that a split needs


@dataclass(frozen=True)
class _Leaf:
    """The child of `parent` for some of its values, and the events that reach it."""

    root: int
    parent: int
    values: Ints  # of the parent's key
    rows: Ints  # of the statistics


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
        """A node that asks about `key`, as the child of `parent` for those values."""
        self.children[parent][values] = len(self.keys)
        self.keys.append(key)
        self.children.append(np.full(self.width, NO_ANSWER, np.int32))
        return len(self.keys) - 1

    def plant(self, roots: Sequence[Root], topologies: Topologies, events: Ints) -> list[_Leaf]:
        """A leaf for each root, or for each of its pdf classes if it does not share them."""
        leaves = []
        for number, root in enumerate(roots):
            phones = np.array(root.phones)
            rows = np.flatnonzero(np.isin(events[:, Key.PHONE], phones))
            if root.shared:
                leaves.append(_Leaf(root=number, parent=0, values=phones, rows=rows))
                continue
            node = self.add_node(Key.PDF_CLASS, parent=0, values=phones)
            last = max(place.pdf_class for phone in root.phones for place in topologies[phone])
            for pdf_class in range(last + 1):
                of_class = rows[events[rows, Key.PDF_CLASS] == pdf_class]
                values = np.array([pdf_class])
                leaves.append(_Leaf(root=number, parent=node, values=values, rows=of_class))
        return leaves

    def finish(self, leaves: Sequence[_Leaf], states: Sequence[int]) -> ContextMap:
        for leaf, state in zip(leaves, states, strict=True):
            self.children[leaf.parent][leaf.values] = ~state
        return ContextMap(keys=np.array(self.keys), children=np.array(self.children))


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
    min_gain: float = _MIN_GAIN,
) -> ContextMap:
    """Split the best leaf until there are `max_leaves`, then merge leaves of a root that are alike.

    A merge must lose less than `merge_below`, by default the gain of the weakest split.
    `floor` (D,) is that of the variances, and `keys` are what may be asked about.
    """
    tree = _Tree(topologies)
    answers = {key: _answers(key, questions, tree.width, stats.events) for key in keys}
    finished: list[_Leaf] = []
    waiting: list[tuple[float, int, _Leaf, _Split]] = []  # a heap, with the most gain first
    order = count()  # decides between equal gains

    def offer(leaf: _Leaf) -> None:
        may_split = roots[leaf.root].split
        split = _best_split(stats, leaf.rows, answers, floor, min_gain) if may_split else None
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
            offer(_Leaf(root=leaf.root, parent=node, values=np.flatnonzero(side), rows=rows))
    unsplit = [leaf for _, _, leaf, _ in waiting]
    leaves = sorted(finished + unsplit, key=lambda leaf: leaf.root)
    threshold = min(gains, default=0.0) if merge_below is None else merge_below
    return tree.finish(leaves, _merge(stats, leaves, threshold * (1 - 1e-6), floor))


def _answers(key: Key, questions: Sequence[Question], width: int, events: Ints) -> Bools:
    """(Q, V) whether each of the key's V values answers yes to each of Q questions."""
    values = np.arange(width)
    if key == Key.PDF_CLASS:
        classes = np.arange(events[:, key].max(initial=0) + 1)[:, None]
        return np.concatenate([values <= classes, values == classes])
    return np.array([np.isin(values, list(question)) for question in questions])


def _best_split(
    stats: ContextStatistics, rows: Ints, answers: dict[Key, Bools], floor: Floats, min_gain: float
) -> _Split | None:
    moments = stats.moments[rows]
    best: _Split | None = None
    for key, table in answers.items():
        seen, groups = np.unique(stats.events[rows, key], return_inverse=True)
        by_value = sum_rows(moments, groups, len(seen))
        found = best_question(by_value, table[:, seen], lambda sums: log_likelihood(sums, floor))
        if found and found.gain > (best.gain + TIE if best else min_gain):
            best = _Split(gain=found.gain, key=key, yes=table[found.question])
    return best


def _merge(
    stats: ContextStatistics, leaves: Sequence[_Leaf], threshold: float, floor: Floats
) -> list[int]:
    """The state of each leaf."""
    moments = np.array([stats.moments[leaf.rows].sum(axis=0) for leaf in leaves])
    roots = np.array([leaf.root for leaf in leaves])
    states = np.arange(len(leaves))
    for root in np.unique(roots):
        members = np.flatnonzero((roots == root) & (moments[:, FRAMES] > 0))
        for kept, merged, loss in cheapest_merges(moments[members], floor):
            if loss >= threshold:
                break
            states[states == members[merged]] = members[kept]
    return np.unique(states, return_inverse=True)[1].tolist()
