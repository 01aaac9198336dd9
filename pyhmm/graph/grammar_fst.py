"""A back-off n-gram model as the transducer G.fst."""

import logging
import math
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.corpus.letter_case import CaseIndex
from pyhmm.errors import InputError
from pyhmm.formats.arpa import SENTENCE_END, SENTENCE_START, NgramModel, Ngrams
from pyhmm.formats.kaldi.fst import ARC, Arcs, Fst
from pyhmm.formats.spacing import without_marks

log = logging.getLogger(__name__)

_COST_PER_LOG10 = -math.log(10)
_START_LABEL = 2**31 - 1
_END_LABEL = 2**31 - 2
_UNKNOWN = -1
_MISSING = -1


class _Histories:
    """A trie of word sequences, grown a level at a time. State 0 is the empty history."""

    def __init__(self) -> None:
        self._keys = np.array([-1], np.int64)  # parent and word of each state, ascending
        self.backoff_states = np.zeros(1, np.int64)
        self.backoff_costs = np.zeros(1)
        self._costs = np.zeros(1)  # of each state's last word after the others
        self.level_starts = [1]

    def __len__(self) -> int:
        return len(self._keys)

    def find(self, rows: Ints) -> Ints:
        """(N, length) words to (N,) states, or _MISSING."""
        states = np.zeros(len(rows), np.int64)
        for column in rows.T:
            keys = states << 32 | column
            found = np.searchsorted(self._keys, keys).clip(max=len(self) - 1)
            states = np.where(self._keys[found] == keys, found, _MISSING)
        return states

    def longest_suffix(self, rows: Ints) -> Ints:
        states = self.find(rows)
        if (missing := states == _MISSING).any():
            states[missing] = self.longest_suffix(rows[missing, 1:])
        return states

    def backed_off_costs(self, rows: Ints) -> Floats:
        """The costs of n-grams that are not listed, where all shorter ones have been added."""
        if rows.shape[1] == 1:
            return np.full(len(rows), np.inf)
        shorter = self.find(rows[:, 1:])
        costs = self._costs[shorter]
        if (missing := shorter == _MISSING).any():
            costs[missing] = self.backed_off_costs(rows[missing, 1:])
        contexts = self.find(rows[:, :-1])
        return costs + np.where(contexts == _MISSING, 0, self.backoff_costs[contexts])

    def add_level(self, parents: Ints, rows: Ints, costs: Floats, backoff_costs: Floats) -> None:
        keys = parents << 32 | rows[:, -1]
        order = np.argsort(keys)
        self.backoff_states = np.append(self.backoff_states, self.longest_suffix(rows[order, 1:]))
        self.backoff_costs = np.append(self.backoff_costs, backoff_costs[order])
        self._costs = np.append(self._costs, costs[order])
        self._keys = np.append(self._keys, keys[order])
        self.level_starts.append(len(self))


def make_grammar_fst(model: NgramModel, words: Mapping[str, int], path: Path) -> Fst:
    """A state is a history; a back-off arc reads #0 and writes nothing. `path` is for errors."""
    histories = _Histories()
    orders = _usable_ngrams(model, words, path)
    sources, arcs = map(np.concatenate, zip(*_ngram_arcs(orders, histories), strict=True))
    finals = np.full(len(histories), np.inf)
    ends = arcs["ilabel"] == _END_LABEL
    finals[sources[ends]] = arcs["cost"][ends]
    if np.isinf(finals).all():
        raise InputError(f"no sentence can end; give {SENTENCE_END} a probability", path)
    start = histories.longest_suffix(np.array([[_START_LABEL]]))[0]
    is_word = arcs["ilabel"] < _END_LABEL
    return _with_backoffs(histories, start, sources[is_word], arcs[is_word], finals, words["#0"])


def _usable_ngrams(model: NgramModel, words: Mapping[str, int], path: Path) -> list[Ngrams]:
    """With labels for words, less the n-grams that hold an unknown word or cross sentences."""
    labels = _labels(model.vocabulary, words, path)
    orders = []
    dropped = 0
    for ngrams in model.orders:
        rows = labels[ngrams.words]
        unknown = (rows == _UNKNOWN).any(axis=1)
        crosses = ((rows[:, 1:] == _START_LABEL) | (rows[:, :-1] == _END_LABEL)).any(axis=1)
        keep = ~unknown & ~crosses
        orders.append(Ngrams(rows[keep], ngrams.log_probs[keep], ngrams.backoffs[keep]))
        dropped += unknown.sum()
    if dropped:
        names = [model.vocabulary[index] for index in np.flatnonzero(labels == _UNKNOWN)]
        note = "dropped %d n-grams with %d words that the lexicon lacks, such as %s"
        log.warning(note, dropped, len(names), " ".join(names[:5]))
    return orders


def _labels(vocabulary: list[str], words: Mapping[str, int], path: Path) -> Ints:
    present = set(vocabulary)
    if reserved := present & {"<eps>", "#0"}:
        raise InputError(f'"{min(reserved)}" is a reserved word; remove its n-grams', path)
    if SENTENCE_START not in present:
        raise InputError(f"the model has no {SENTENCE_START}; add it to the 1-grams", path)
    present -= {SENTENCE_START, SENTENCE_END}
    if not present & words.keys():
        differs_in_case = any(map(CaseIndex(words).find, present))
        cure = "use the same letter case in both" if differs_in_case else "check both files"
        raise InputError(f"none of the model's words is in the lexicon; {cure}", path)
    table = {without_marks(word): label for word, label in words.items()}
    table |= {**words, SENTENCE_START: _START_LABEL, SENTENCE_END: _END_LABEL}
    return np.array([table.get(word, _UNKNOWN) for word in vocabulary], np.int64)


def _ngram_arcs(orders: list[Ngrams], histories: _Histories) -> list[tuple[Ints, Arcs]]:
    """The sources and arcs of each order, adding its histories on the way."""
    batches = []
    for length, ngrams in enumerate(orders, 1):
        is_highest = length == len(orders)
        if not is_highest:
            ngrams = _with_pruned_histories(ngrams, orders[length:], histories)
        rows = ngrams.words
        parents = histories.find(rows[:, :-1])
        costs = _COST_PER_LOG10 * ngrams.log_probs
        if is_highest:
            targets = histories.longest_suffix(rows[:, 1:])
        else:
            goes_on = rows[:, -1] != _END_LABEL
            backoff_costs = _COST_PER_LOG10 * ngrams.backoffs[goes_on]
            histories.add_level(parents[goes_on], rows[goes_on], costs[goes_on], backoff_costs)
            targets = histories.find(rows)
        batches.append((parents, _arcs(rows[:, -1], rows[:, -1], costs, targets)))
    return batches


def _with_pruned_histories(ngrams: Ngrams, longer: list[Ngrams], histories: _Histories) -> Ngrams:
    """Add each n-gram that a longer one starts with, at the probability that backing off gives it.

    No probability changes, but the longer n-gram now has a state to leave from.
    """
    length = ngrams.words.shape[1]
    needed = np.concatenate([each.words[:, :length] for each in longer])
    wanted, listed = (histories.find(r[:, :-1]) << 32 | r[:, -1] for r in (needed, ngrams.words))
    keys, firsts = np.unique(wanted, return_index=True)
    rows = needed[firsts[~np.isin(keys, listed, assume_unique=True)]]
    if not len(rows):
        return ngrams
    log.info("added %d %d-grams that were pruned but start longer ones", len(rows), length)
    return Ngrams(
        words=np.concatenate([ngrams.words, rows]),
        log_probs=np.append(ngrams.log_probs, histories.backed_off_costs(rows) / _COST_PER_LOG10),
        backoffs=np.append(ngrams.backoffs, np.zeros(len(rows))),
    )


def _with_backoffs(
    histories: _Histories, start: int, sources: Ints, arcs: Arcs, finals: Floats, mark: int
) -> Fst:
    """Add the back-off arcs, and pass over each state that could do nothing but back off."""
    kept = np.isfinite(finals)
    kept[sources] = kept[0] = True
    stand_in = np.arange(len(kept))
    toll = np.zeros(len(kept))
    for low, high in pairwise(histories.level_starts):
        idle = low + np.flatnonzero(~kept[low:high])
        shorter = histories.backoff_states[idle]
        stand_in[idle] = stand_in[shorter]
        toll[idle] = toll[shorter] + histories.backoff_costs[idle]
    backing = np.flatnonzero(kept)[1:]
    backoffs = _arcs(mark, 0, histories.backoff_costs[backing], histories.backoff_states[backing])
    sources = np.append(sources, backing)
    arcs = np.append(arcs, backoffs)
    number = (np.cumsum(kept) - 1)[stand_in]
    arcs["cost"] += toll[arcs["target"]]
    arcs["target"] = number[arcs["target"]]
    possible = np.isfinite(arcs["cost"])
    # Every sentence pays the start's toll once, so it can be paid at the end.
    finals = finals[kept] + toll[start]
    fst = Fst.from_arcs(int(number[start]), number[sources[possible]], arcs[possible], finals)
    return fst.sorted_by("ilabel")


def _arcs(ilabels: Ints | int, olabels: Ints | int, costs: Floats, targets: Ints) -> Arcs:
    arcs = np.empty(len(targets), ARC)
    arcs["ilabel"] = ilabels
    arcs["olabel"] = olabels
    arcs["target"] = targets
    arcs["cost"] = np.where(costs < 1e30, costs, np.inf)
    return arcs
