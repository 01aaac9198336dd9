"""Moving the arc boundaries of a lattice to the word boundaries.

A decoder's arcs carry a word somewhere near its frames. The aligner walks the lattice holding the
frames and words that it has read, and writes an arc whenever they begin with a whole word or
silence. Every path keeps its words, transition ids and total costs.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Ints, offsets_of
from pyhmm.formats.lattice import Lattice
from pyhmm.formats.lattice_arcs import tidy
from pyhmm.lattice.word_rules import Cut, Phones, WordRule

_PHONE_END = re.compile(b"EL*")  # the transition that ends a phone, then that state's self-loops
_ID_BYTES = 4


class CannotAlignError(Exception):
    """The message says why."""


@dataclass(frozen=True)
class WordAligner:
    """The three arrays are a model's, indexed by transition id."""

    phone_of: Ints
    ends_phone: Bools
    is_self_loop: Bools
    rule: WordRule
    silence_label: int = 0
    partial_word_label: int = 0
    max_expand: float = 1000.0  # work allowed, as a multiple of the lattice's size

    def align(self, lattice: Lattice) -> tuple[Lattice, bool]:
        """The aligned lattice, and whether all its paths end with a whole word or silence."""
        if lattice.num_states == 0:
            raise CannotAlignError("the lattice is empty")
        if lattice.alignments.max(initial=0) >= len(self.phone_of):
            raise CannotAlignError("it has transition ids that the model lacks")
        # An ambiguous rule's wrong guess looks like a partial word, so it first tries without any.
        attempts = (False, True) if self.rule.is_ambiguous else (True,)
        for allow_partial in attempts:
            walk = _Walk(self, lattice, allow_partial)
            if (aligned := walk.run()).num_states:
                return aligned, not walk.cut_short
        raise CannotAlignError("its phones do not spell its words")

    def whole_phones(self, frames: bytes, closed: bool) -> tuple[Phones, list[int]]:
        """The phones that have surely ended, and the bounds of their frames.

        `closed` says that no self-loop can follow.
        """
        ids = np.frombuffer(frames, np.int32)
        ends = [match.end() for match in _PHONE_END.finditer(self._marks[ids].tobytes())]
        if ends and ends[-1] == len(ids) and not closed:
            ends.pop()
        return tuple(self.phone_of.item(ids.item(end - 1)) for end in ends), [0, *ends]

    @cached_property
    def _marks(self) -> np.ndarray:
        return np.where(self.is_self_loop, b"L", np.where(self.ends_phone, b"E", b"-"))


class _Place(NamedTuple):
    """A state of the input, with what has been read but not written."""

    state: int
    frames: bytes  # int32 transition ids, as bytes so that they can be hashed
    words: tuple[int, ...]


class _Arc(NamedTuple):
    target: int
    word: int
    graph_cost: float
    acoustic_cost: float
    frames: bytes


class _Walk:
    """One attempt at a lattice. Each place that it finds is a state of the aligned lattice."""

    def __init__(self, aligner: WordAligner, lattice: Lattice, allow_partial: bool) -> None:
        self.aligner = aligner
        self.allow_partial = allow_partial
        self.end = lattice.num_states
        self.leaving = _arcs_by_state(lattice)
        self.may_loop = self._states_before_self_loops()
        self.budget = 1000 + aligner.max_expand * len(lattice.words)
        self.places = [_Place(0, b"", ())]
        self.numbers = {self.places[0]: 0}
        self.cut_short = False

    def run(self) -> Lattice:
        sources = []
        arcs = []
        for number, place in enumerate(self.places):  # the list grows as places are found
            for arc in self._arcs_from(place):
                sources.append(number)
                arcs.append(arc)
        return tidy(_lattice_of(len(self.places), sources, arcs))

    def _arcs_from(self, origin: _Place) -> Iterator[_Arc]:
        """Read on along every path until the rule has made all the cuts that it can."""
        stack: list[tuple[_Place, float, float, list[Cut]]] = [(origin, 0.0, 0.0, [])]
        while stack:
            self.budget -= 1
            if self.budget < 0:
                raise CannotAlignError("it grows too large; prune it first")
            (state, frames, words), graph, acoustic, made = stack.pop()
            phones, bounds = self.aligner.whole_phones(frames, not self.may_loop[state])
            cuts, undecided = self.aligner.rule.cuts(phones, words[0] if words else None)
            for word, count in cuts:
                if (word, count) not in made:
                    split = _ID_BYTES * bounds[count]
                    words_left = words[1:] if word else words
                    rest = self._number(_Place(state, frames[split:], words_left))
                    label = word or self.aligner.silence_label
                    yield _Arc(rest, label, graph, acoustic, frames[:split])
            if state == self.end and not frames and not words:
                yield _Arc(-1, 0, graph, acoustic, b"")
            elif state == self.end and undecided and not cuts and self.allow_partial:
                self.cut_short = True
                label = words[0] if words else self.aligner.partial_word_label
                rest = self._number(_Place(state, b"", words[1:]))
                yield _Arc(rest, label, graph, acoustic, frames)
            if not undecided:
                continue
            for arc in reversed(self.leaving[state]):
                more = (*words, arc.word) if arc.word else words
                place = _Place(arc.target, frames + arc.frames, more)
                stack.append((place, graph + arc.graph_cost, acoustic + arc.acoustic_cost, cuts))

    def _number(self, place: _Place) -> int:
        if place not in self.numbers:
            self.numbers[place] = len(self.places)
            self.places.append(place)
        return self.numbers[place]

    def _states_before_self_loops(self) -> list[bool]:
        """For each state, whether the next frame of some path is a self-loop."""
        may_loop = [False] * (self.end + 1)
        for state in reversed(range(self.end)):
            may_loop[state] = any(
                self.aligner.is_self_loop[np.frombuffer(arc.frames, np.int32, 1)[0]]
                if arc.frames
                else may_loop[arc.target]
                for arc in self.leaving[state]
            )
        return may_loop


def _arcs_by_state(lattice: Lattice) -> list[list[_Arc]]:
    ids = lattice.alignments.astype(np.int32).tobytes()
    bounds = (_ID_BYTES * lattice.alignment_offsets).tolist()
    frames = [ids[start:end] for start, end in pairwise(bounds)]
    targets = lattice.targets.tolist()
    words = lattice.words.tolist()
    graph_costs = lattice.graph_costs.tolist()
    acoustic_costs = lattice.acoustic_costs.tolist()
    arcs = map(_Arc, targets, words, graph_costs, acoustic_costs, frames)
    leaving: list[list[_Arc]] = [[] for _ in range(lattice.num_states + 1)]
    for source, arc in zip(lattice.sources.tolist(), arcs, strict=True):
        leaving[source].append(arc)
    return leaving


def _lattice_of(num_states: int, sources: list[int], arcs: list[_Arc]) -> Lattice:
    """A target of -1 is the end."""
    return Lattice(
        num_states=num_states,
        sources=np.array(sources, np.int32),
        targets=np.array([arc.target for arc in arcs], np.int32) % (num_states + 1),
        words=np.array([arc.word for arc in arcs], np.int32),
        graph_costs=np.array([arc.graph_cost for arc in arcs], np.float32),
        acoustic_costs=np.array([arc.acoustic_cost for arc in arcs], np.float32),
        alignment_offsets=offsets_of([len(arc.frames) // _ID_BYTES for arc in arcs]),
        alignments=np.frombuffer(b"".join(arc.frames for arc in arcs), np.int32),
    )
