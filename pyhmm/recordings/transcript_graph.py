"""The graph of a transcript that may be wrong.

Before each word, and after the last, a path may turn into a gap. There it takes any speech or pause
with the filler's states, and may move to another gap, passing over words. A word that is not in
the lexicon is a few frames or more of the filler's speech, and a tag such as [laughter] is one
frame or more of its speech or pause.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from pyhmm.arrays import Ints, distinct_rows
from pyhmm.corpus.lexicon import NEUTRAL_SILENCE
from pyhmm.formats.kaldi.fst import ARC, Fst
from pyhmm.graph.graph import Graph, make_graph
from pyhmm.graph.units import add_self_loops, expand_units
from pyhmm.model.model import Model
from pyhmm.model.transitions import Scales
from pyhmm.recordings.filler import PAUSE, SPEECH

# Labels after the model's transition ids.
GAP_SPEECH = 1
GAP_PAUSE = 2
UNKNOWN = 3
UNKNOWN_PAUSE = 4


@dataclass(frozen=True)
class Variant:
    phones: tuple[int, ...]
    cost: float
    silence: tuple[float, ...] = ()  # as in a Pronunciation

    def entry_cost(self, after_silence: bool) -> float:
        _, for_silence, for_word = self.silence or NEUTRAL_SILENCE
        return self.cost - math.log(for_silence if after_silence else for_word)

    def exit_cost(self, into_silence: bool) -> float:
        """Beside an even chance, which costs nothing here."""
        chance = (self.silence or NEUTRAL_SILENCE)[0]
        return -math.log(2 * (chance if into_silence else 1 - chance))


@dataclass(frozen=True)
class Slot:
    """What may be heard for one word of a transcript."""

    variants: Sequence[Variant]  # none if it is unknown
    is_event: bool = False  # anything may be heard instead, or nothing

    @property
    def has_filler(self) -> bool:
        return self.is_event or not self.variants


@dataclass(frozen=True)
class Gap:
    """Costs are in the graph's units, in which log-likelihoods count a tenth."""

    entry: float
    speech: float  # a frame, beside that of the model's best state
    skips: tuple[tuple[int, float], ...]  # numbers of words, and the cost of passing them


# Frames are dear in the first, so that it takes a few only if they are plainly wrong. They are
# cheap in the second, so that a long stretch gains little from words that happen to match it. If a
# path is lured too far on by such words, it can come back.
GAPS = (
    Gap(10.0, 0.8, ((1, 1.0),)),
    Gap(35.0, 0.55, ((1, 0.5), (8, 2.0), (64, 4.0), (-8, 4.0), (-64, 8.0))),
)
_UNKNOWN_COST = 0.6  # a frame
_EVENT_COST = min(gap.speech for gap in GAPS)  # a frame: no gap does better, however long it lasts
_UNLISTED_EVENT_COST = 5.0  # for not sounding as the lexicon says
_MOST_FINAL_COST = 10.0  # for the words that are left when the recording ends
_UNKNOWN_FRAMES = 8
_EDGE = 0  # the context beyond either end


@dataclass(frozen=True)
class TranscriptGraph:
    """It starts at node 0. An arc's word is set where something begins: see `owner_of`."""

    graph: Graph
    num_ids: int

    def kinds(self, arcs: Ints) -> Ints:
        """GAP_SPEECH, GAP_PAUSE, UNKNOWN or UNKNOWN_PAUSE, and 0 for an arc of the model's."""
        return np.maximum(self.graph.labels[arcs] - self.num_ids, 0)


def owner_of(tags: Ints) -> Ints:
    """The word that each tag's phone is in, or -1 for silence and gaps."""
    return np.where(tags % 2 == 0, tags // 2 - 1, -1)


def _word_tag(word: int) -> int:
    return 2 * word + 2


_NO_WORD = 1


def transcript_graph(words: Sequence[Slot], model: Model, silence: int) -> TranscriptGraph:
    weighs_silence = any(variant.silence for word in words for variant in word.variants)
    builder = _Builder(words, silence, model.context.is_context_dependent or weighs_silence)
    transitions = model.transitions
    scales = Scales(model.transition_scale)
    fst, triphones = builder.phone_fst()
    fst = expand_units(fst, triphones, model, scales.transition)
    fst = add_self_loops(fst, transitions, np.zeros(transitions.num_ids + 1))
    extra = np.array(builder.filler_arcs)
    arcs = np.zeros(len(extra), ARC)
    sources, arcs["target"], kinds, arcs["cost"] = extra.T
    arcs["ilabel"] = transitions.num_ids + kinds
    sources = np.append(fst.sources, sources.astype(np.int32))
    fst = Fst.from_arcs(0, sources, np.append(fst.arcs, arcs), fst.finals)
    fillers = len(model.states) + np.array([SPEECH, PAUSE, SPEECH, PAUSE])
    graph = make_graph(fst, np.append(transitions.state_of, fillers))
    costs = np.pad(transitions.costs(scales), (0, len(fillers)))
    return TranscriptGraph(graph.with_label_costs(costs), transitions.num_ids)


class _Builder:
    """Phones get their contexts here, so that each arc can say which word it is in.

    A node between words is named by the next word, a side of the optional silence, and the phones
    on its left and right. Gaps and unknown words count as silence in a context. The contexts
    also tell whether a word has silence beside it, which the lexicon may give a probability.
    """

    def __init__(self, words: Sequence[Slot], silence: int, has_contexts: bool) -> None:
        self._silence = silence
        self._has_contexts = has_contexts
        self._nodes: dict[tuple[object, ...], int] = {("start",): 0}
        self._rows: list[tuple[float, ...]] = []  # source, target, tag, cost and triphone
        self._finals: dict[int, float] = {}
        self.filler_arcs: list[tuple[int, int, int, float]] = []  # source, target, kind and cost
        self._count = len(words)
        self._lefts = [[_EDGE], *(self._ends(word, -1) for word in words)]
        self._rights = [*(self._ends(word, 0) for word in words), [_EDGE]]
        for place in range(len(words) + 1):
            self._add_junction(place)
            for gap in GAPS:
                self._add_gap(place, gap)
        for place, word in enumerate(words):
            for number, variant in enumerate(word.variants):
                self._add_variant(place, number, variant)
            if word.is_event:
                self._add_event(place, _UNLISTED_EVENT_COST if word.variants else 0.0)
            elif not word.variants:
                self._add_unknown(place)
        for right in {*self._rights[0], self._heard(silence)}:
            self._add(0, self._node("before", 0, _EDGE, right))
        self._finals[self._node("end")] = 0.0

    def phone_fst(self) -> tuple[Fst, Ints]:
        rows = np.array(self._rows)
        sources, targets, tags, costs = rows[:, :4].T
        triphones, labels = distinct_rows(rows[:, 4:].astype(np.int64))
        arcs = np.zeros(len(rows), ARC)
        arcs["ilabel"] = labels
        arcs["target"] = targets
        arcs["olabel"] = tags
        arcs["cost"] = costs
        finals = np.full(len(self._nodes), np.inf)
        finals[list(self._finals)] = list(self._finals.values())
        return Fst.from_arcs(0, sources.astype(np.int64), arcs, finals), triphones

    def _heard(self, phone: int) -> int:
        return phone if self._has_contexts else _EDGE

    def _ends(self, word: Slot, end: int) -> list[int]:
        phones = [variant.phones[end] for variant in word.variants]
        if word.has_filler:
            phones.append(self._silence)
        return sorted(set(map(self._heard, phones)))

    def _node(self, *name: object) -> int:
        return self._nodes.setdefault(name, len(self._nodes))

    def _add(
        self,
        source: int,
        target: int,
        tag: int = 0,
        cost: float = 0.0,
        triphone: tuple[int, int, int] = (0, 0, 0),
    ) -> None:
        self._rows.append((source, target, tag, cost, *triphone))

    def _after(self, place: int, left: int, right: int) -> int:
        return self._node("after", place, left, right) if place < self._count else self._node("end")

    def _add_junction(self, place: int) -> None:
        quiet = self._heard(self._silence)
        for left, right in product(self._lefts[place], self._rights[place]):
            self._add(self._node("before", place, left, right), self._after(place, left, right))
            source = self._node("before", place, left, quiet)
            target = self._after(place, quiet, right)
            self._add(source, target, tag=_NO_WORD, triphone=(left, self._silence, right))

    def _add_gap(self, place: int, gap: Gap) -> None:
        node = self._node(gap, place)
        quiet = self._heard(self._silence)
        for left in self._lefts[place]:
            self._add(self._node("before", place, left, quiet), node, _NO_WORD, gap.entry)
        for right in self._rights[place]:
            self._add(node, self._after(place, quiet, right))
        for step, cost in ((0, 0.0), *gap.skips):
            if 0 <= place + step <= self._count:
                target = self._node(gap, place + step)
                self.filler_arcs.append((node, target, GAP_SPEECH, cost + gap.speech))
                self.filler_arcs.append((node, target, GAP_PAUSE, cost))
        self._finals[node] = min(self._count - place, _MOST_FINAL_COST)

    def _entries(self, place: int, first: int) -> dict[int, int]:
        """By left context, the nodes from which a word that begins with `first` is entered."""
        lefts = sorted({*self._lefts[place], self._heard(self._silence)})
        return {left: self._after(place, left, self._heard(first)) for left in lefts}

    def _exits(self, place: int, last: int) -> dict[int, int]:
        rights = sorted({*self._rights[place + 1], self._heard(self._silence)})
        return {
            right: self._node("before", place + 1, self._heard(last), right) for right in rights
        }

    def _add_variant(self, place: int, number: int, variant: Variant) -> None:
        phones = variant.phones
        sources = self._entries(place, phones[0])
        for position, phone in enumerate(phones, 1):
            if position == len(phones):
                targets = self._exits(place, phone)
            else:
                targets = {self._heard(phones[position]): self._node(place, number, position)}
            for (left, source), (right, target) in product(sources.items(), targets.items()):
                cost = variant.entry_cost(left == self._silence) if position == 1 else 0.0
                if position == len(phones):
                    cost += variant.exit_cost(right == self._silence)
                self._add(source, target, _word_tag(place), cost, (left, phone, right))
            sources = {self._heard(phone): target}

    def _add_unknown(self, place: int) -> None:
        chain = [self._node("unknown", place, step) for step in range(_UNKNOWN_FRAMES + 1)]
        for source, target in zip(chain, [*chain[1:], chain[-1]], strict=True):
            self.filler_arcs.append((source, target, UNKNOWN, _UNKNOWN_COST))
        self._connect_filler(place, chain[0], chain[-1], 0.0)

    def _add_event(self, place: int, cost: float) -> None:
        first = self._node("event", place)
        last = self._node("in event", place)
        for source in (first, last):
            self.filler_arcs.append((source, last, UNKNOWN, _EVENT_COST))
            self.filler_arcs.append((source, last, UNKNOWN_PAUSE, 0.0))
        self._connect_filler(place, first, last, cost)

    def _connect_filler(self, place: int, first: int, last: int, cost: float) -> None:
        for source in self._entries(place, self._silence).values():
            self._add(source, first, _word_tag(place), cost)
        for target in self._exits(place, self._silence).values():
            self._add(last, target)
