"""Adding a language model's costs to a lattice, or taking them out.

A model is followed word by word with one state for each word sequence. Rescoring splits the
lattice's states by that state, so every path keeps its words, frames and acoustic cost.
"""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from pyhmm.formats.kaldi.fst import Fst
from pyhmm.formats.lattice import Lattice
from pyhmm.formats.lattice_arcs import EMPTY, take_arcs, tidy
from pyhmm.lattice.closure import Subset, closure, normalised

_CACHED = 1 << 18


class LanguageModel(Protocol):
    """A deterministic machine over word numbers. Costs are negated natural logarithms."""

    @property
    def start(self) -> Hashable:
        """The state before the first word."""

    def step(self, state: Any, word: int) -> tuple[float, Any]:
        """The word's cost, infinite if it cannot follow, and the state after it."""

    def final(self, state: Any) -> float:
        """The cost of ending the sentence here."""


class _Grammar:
    """A G.fst by its output labels, where back-off arcs have the label 0."""

    def __init__(self, fst: Fst) -> None:
        self.fst = fst.sorted_by("olabel")
        self.keys = self.fst.sources.astype(np.int64) << 32 | self.fst.arcs["olabel"]
        self.arcs = lru_cache(_CACHED)(self._arcs)

    def _arcs(self, state: int, word: int = 0) -> list[tuple[int, float]]:
        """The target and cost of each arc with this word; by default, of the back-off arcs."""
        key = state << 32 | word
        rows = self.fst.arcs[self.keys.searchsorted(key) : self.keys.searchsorted(key + 1)]
        return [(target, cost) for _, _, cost, target in rows.tolist() if cost < math.inf]


class CheapestPath:
    """A sentence costs what its cheapest path does, as in a decoding graph.

    That path may back off although the n-gram is listed.
    """

    def __init__(self, fst: Fst) -> None:
        self._grammar = _Grammar(fst)
        self.start: Subset = tuple(closure({fst.start: 0.0}, self._grammar.arcs).items())

    def step(self, state: Subset, word: int) -> tuple[float, Subset]:
        seeds: dict[int, float] = {}
        for member, residue in state:
            for target, cost in self._grammar.arcs(member, word):
                seeds[target] = min(seeds.get(target, math.inf), residue + cost)
        return normalised(closure(seeds, self._grammar.arcs)) if seeds else (math.inf, ())

    def final(self, state: Subset) -> float:
        return min(residue + self._grammar.fst.finals.item(member) for member, residue in state)


class ExactBackoff:
    """Backs off only where the n-gram is not listed, as the ARPA format defines."""

    def __init__(self, grammar: _Grammar) -> None:
        self._grammar = grammar
        self.start = grammar.fst.start

    def step(self, state: int, word: int) -> tuple[float, int]:
        paid = 0.0
        while not (arcs := self._grammar.arcs(state, word)) and paid < math.inf:
            state, paid = self._back_off(state, paid)
        if not arcs:
            return math.inf, state
        target, cost = arcs[0]
        return paid + cost, target

    def final(self, state: int) -> float:
        paid = 0.0
        while (cost := self._grammar.fst.finals.item(state)) == math.inf and paid < math.inf:
            state, paid = self._back_off(state, paid)
        return paid + cost

    def _back_off(self, state: int, paid: float) -> tuple[int, float]:
        ((target, cost),) = self._grammar.arcs(state) or [(state, math.inf)]
        return target, paid + cost


def exact_model(fst: Fst) -> LanguageModel:
    """With exact back-off if the FST has the shape of an n-gram model, else by cheapest path.

    In that shape no state has a label twice, and all states back off towards one.
    """
    grammar = _Grammar(fst)
    backs_off = fst.arcs["olabel"] == 0
    roots = np.arange(fst.num_states)
    roots[fst.sources[backs_off]] = fst.arcs["target"][backs_off]
    for _ in range(min(fst.num_states.bit_length(), 6)):  # enough for a 64-gram
        roots = roots[roots]
    is_tree = (roots == roots[0]).all() and not grammar.arcs(int(roots[0]))
    is_deterministic = np.diff(grammar.keys).all()
    return ExactBackoff(grammar) if is_tree and is_deterministic else CheapestPath(fst)


class Rescorer:
    """Adds `scale` times the model's cost to graph costs, and drops the paths that it forbids."""

    def __init__(self, model: LanguageModel, scale: float) -> None:
        self._start = model.start
        self._scale = scale
        self._step = lru_cache(_CACHED)(model.step)
        self._final = lru_cache(_CACHED)(model.final)

    def __call__(self, lattice: Lattice) -> Lattice:
        """The rescored lattice, which has no states if the model allows none of its paths."""
        if self._scale == 0 or lattice.num_states == 0:
            return lattice
        end = lattice.num_states  # the target of the arcs that stand for final costs
        words = lattice.words.tolist()
        targets = lattice.targets.tolist()
        firsts = np.searchsorted(lattice.sources, np.arange(end + 1)).tolist()
        # A state has a copy for each history that reaches it, ranked in the order of arrival.
        copies: list[dict[Hashable, int]] = [{} for _ in range(end + 1)]
        copies[0][self._start] = 0
        new_arcs = []
        num_copies = 0
        for state in range(end):
            for history in copies[state]:
                for arc in range(firsts[state], firsts[state + 1]):
                    if targets[arc] == end:
                        cost = self._final(history)
                        after = None
                    elif words[arc]:
                        cost, after = self._step(history, words[arc])
                    else:
                        cost = 0
                        after = history
                    if cost < math.inf:
                        ranks = copies[targets[arc]]
                        rank = ranks.setdefault(after, len(ranks))
                        new_arcs.append((num_copies, arc, rank, cost))
                num_copies += 1
        if not copies[end]:
            return EMPTY
        *columns, costs = np.array(new_arcs).T
        sources, old_arcs, target_ranks = np.array(columns, np.int32)
        kept = take_arcs(lattice, old_arcs)
        first_copies = np.cumsum([0, *map(len, copies)], dtype=np.int32)
        split = replace(
            kept,
            num_states=num_copies,
            sources=sources,
            targets=first_copies[kept.targets] + target_ranks,
            graph_costs=(kept.graph_costs + self._scale * costs).astype(np.float32),
        )
        return tidy(split)
