"""The lexicon as a transducer from phones to words: L.fst and L_disambig.fst."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from pyhmm.arrays import Floats, Ints, offsets_of, rows_of
from pyhmm.corpus.dictionary import SentenceSilence
from pyhmm.corpus.lexicon import NEUTRAL_SILENCE, Pronunciation
from pyhmm.formats.kaldi.fst import ARC, Arcs, Fst

_START, _AFTER_WORD, _SILENCE = range(3)


@dataclass(frozen=True)
class OptionalSilence:
    phone: int
    probability: float  # unused where the lexicon has silence probabilities of its own
    sentence: SentenceSilence | None = None
    mark: int = 0  # the disambiguation symbol that tells it from a word that sounds as silence


@dataclass(frozen=True)
class _Entries:
    words: Ints  # (P,)
    costs: Floats  # (P,)
    offsets: Ints  # (P + 1,) into phones
    phones: Ints


class _Builder:
    """Collects arcs in batches; a scalar argument is shared by the batch."""

    def __init__(self, num_states: int) -> None:
        self.num_states = num_states
        self._sources: list[Ints] = []
        self._arcs: list[Arcs] = []

    def new_states(self, count: int) -> Ints:
        self.num_states += count
        return np.arange(self.num_states - count, self.num_states)

    def add(
        self,
        source: ArrayLike,
        target: ArrayLike,
        phone: ArrayLike = 0,
        word: ArrayLike = 0,
        cost: ArrayLike = 0.0,
    ) -> None:
        sources = np.broadcast_arrays(np.atleast_1d(source), target, phone, word, cost)[0]
        arcs = np.empty(len(sources), ARC)
        arcs["ilabel"] = phone
        arcs["olabel"] = word
        arcs["cost"] = cost
        arcs["target"] = target
        self._sources.append(sources)
        self._arcs.append(arcs)

    def finish(self, final_costs: Mapping[int, float]) -> Fst:
        finals = np.full(self.num_states, np.inf)
        finals[list(final_costs)] = list(final_costs.values())
        sources = np.concatenate(self._sources)
        arcs = np.concatenate(self._arcs)
        return Fst.from_arcs(_START, sources, arcs, finals).sorted_by("olabel")


def disambiguate(lexicon: Sequence[Pronunciation]) -> tuple[list[Pronunciation], int]:
    """With #1, #2... after homophones and prefixes of other entries; and the highest mark used."""
    ordered = sorted(entry.phones for entry in lexicon)
    ambiguous = {a for a, b in pairwise(ordered) if b[: len(a)] == a}
    marks: Counter[tuple[str, ...]] = Counter()
    marked = []
    for entry in lexicon:
        if entry.phones in ambiguous:
            marks[entry.phones] += 1
            entry = replace(entry, phones=(*entry.phones, f"#{marks[entry.phones]}"))
        marked.append(entry)
    return marked, max(marks.values(), default=0)


def make_lexicon_fst(
    lexicon: Sequence[Pronunciation],
    phones: Mapping[str, int],
    words: Mapping[str, int],
    silence: OptionalSilence,
    passed_through: Sequence[str] = (),
) -> Fst:
    """`passed_through` are the grammar's own symbols, such as #0, which loop between words."""
    entries = _Entries(
        words=np.array([words[entry.word] for entry in lexicon]),
        costs=-np.log([entry.probability for entry in lexicon]),
        offsets=offsets_of([len(entry.phones) for entry in lexicon]),
        phones=np.array([phones[phone] for entry in lexicon for phone in entry.phones]),
    )
    if silence.sentence is not None:
        per_word = np.array([entry.silence or NEUTRAL_SILENCE for entry in lexicon])
        builder, finals = _with_word_silence(entries, per_word, silence, silence.sentence)
    elif silence.probability > 0:
        builder, finals = _with_fixed_silence(entries, silence)
    else:
        builder = _Builder(1)
        finals = {_START: 0.0}
        _add_words(builder, entries, {_START: 0.0}, {_START: 0.0})
    for symbol in passed_through:  # words begin exactly at the final states
        builder.add(list(finals), list(finals), phones[symbol], words[symbol])
    return builder.finish(finals)


def _with_fixed_silence(
    entries: _Entries, silence: OptionalSilence
) -> tuple[_Builder, dict[int, float]]:
    builder = _Builder(3)
    exits = {
        _AFTER_WORD: -math.log1p(-silence.probability),
        _SILENCE: -math.log(silence.probability),
    }
    builder.add(_START, list(exits), cost=list(exits.values()))
    if silence.mark:
        middle = builder.new_states(1)
        builder.add(_SILENCE, middle, silence.phone)
        builder.add(middle, _AFTER_WORD, silence.mark)
    else:
        builder.add(_SILENCE, _AFTER_WORD, silence.phone)
    _add_words(builder, entries, {_AFTER_WORD: 0.0}, exits)
    return builder, {_AFTER_WORD: 0.0}


def _with_word_silence(
    entries: _Entries, per_word: Floats, silence: OptionalSilence, sentence: SentenceSilence
) -> tuple[_Builder, dict[int, float]]:
    """Here _SILENCE is the state after a silence, and each word has an end state of its own."""
    builder = _Builder(3)
    ends = builder.new_states(len(entries.words))
    entrances = {_SILENCE: -np.log(per_word[:, 1]), _AFTER_WORD: -np.log(per_word[:, 2])}
    _add_words(builder, entries, entrances, ends)
    sources = np.append(ends, _START)
    chances = np.append(per_word[:, 0], sentence.at_start)
    builder.add(sources, _AFTER_WORD, silence.mark, cost=-np.log1p(-chances))
    builder.add(sources, _SILENCE, silence.phone, cost=-np.log(chances))
    factors = {_SILENCE: sentence.end_after_silence, _AFTER_WORD: sentence.end_after_word}
    return builder, {state: -math.log(factor) for state, factor in factors.items()}


def _add_words(
    builder: _Builder,
    entries: _Entries,
    entrances: Mapping[int, float | Floats],
    exits: Mapping[int, float] | Ints,
) -> None:
    """A chain of phones an entry. `exits` are shared states with costs, or one state an entry."""
    firsts = entries.offsets[:-1]
    lasts = entries.offsets[1:] - 1
    position = np.arange(len(entries.phones))
    is_first = np.isin(position, firsts)
    is_last = np.isin(position, lasts)
    targets = np.zeros(len(position), np.int64)
    targets[~is_last] = builder.new_states(len(position) - len(lasts))
    sources = np.roll(targets, 1)
    words = np.where(is_first, entries.words[rows_of(entries.offsets)], 0)
    ways_out: list[tuple[int | Ints, float]]
    ways_out = [*exits.items()] if isinstance(exits, Mapping) else [(exits, 0.0)]
    for way_in, (entrance, entrance_cost) in enumerate(entrances.items()):
        for way_out, (exit_state, exit_cost) in enumerate(ways_out):
            sources[firsts] = entrance
            targets[lasts] = exit_state
            costs = np.where(is_last, exit_cost, 0.0)
            costs[firsts] += entries.costs + entrance_cost
            # Only the first arc differs between entrances, and only the last between exits.
            new = (is_first | (way_in == 0)) & (is_last | (way_out == 0))
            builder.add(sources[new], targets[new], entries.phones[new], words[new], costs[new])
