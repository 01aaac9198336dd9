"""The best sequence of candidate words under a back-off model of order three or less."""

import logging
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.formats.arpa import LOG_ZERO, SENTENCE_END, SENTENCE_START, NgramModel, Ngrams
from pyhmm.search.isolated.words import Candidate

log = logging.getLogger(__name__)
_UNKNOWN = ("<UNK>", "<unk>")


class _Column(NamedTuple):
    """The choices at one place in the sentence."""

    names: list[str]
    ids: Ints  # in the language model
    scores: Floats  # acoustic, divided by the language model's weight


class Trigram:
    """An exact Viterbi search over pairs of words. Scores inside it are logarithms to base 10."""

    def __init__(
        self, model: NgramModel, words: Collection[str], weight: float, path: Path
    ) -> None:
        """Those of `words` that the model lacks share the probability of its unknown word."""
        if len(model.orders) > 3:
            raise InputError(f"the model is of order {len(model.orders)}; give a trigram", path)
        self._arguments = model, words, weight, path
        self._ids = {word: number for number, word in enumerate(model.vocabulary)}
        self._nothing = len(self._ids)  # an id that is in no n-gram
        self._weight = weight
        self._unknown = next((self._ids[w] for w in _UNKNOWN if w in self._ids), self._nothing)
        missing = sum(word not in self._ids for word in words)
        if missing == len(words):
            raise InputError("it has none of the lexicon's words; check their letter case", path)
        if missing:
            log.warning("%s lacks %d of the lexicon's %d words", path, missing, len(words))
        self._unknown_share = -math.log10(max(missing, 1))
        unigrams = _of_order(model, 1)
        self._bigrams = _of_order(model, 2)
        self._trigrams = _of_order(model, 3)
        self._log_probs = np.full(self._nothing + 1, LOG_ZERO)
        self._backoffs = np.zeros(self._nothing + 1)
        self._log_probs[unigrams.words[:, 0]] = unigrams.log_probs
        self._backoffs[unigrams.words[:, 0]] = unigrams.backoffs

    def portable(self) -> tuple[NgramModel, Collection[str], float, Path]:
        return self._arguments

    def best_words(self, choices: Sequence[Sequence[Candidate]]) -> list[str]:
        """One word from each list, none of which may be empty."""
        columns = [self._column(candidates) for candidates in choices]
        start = self._ids.get(SENTENCE_START, self._nothing)
        end = self._ids.get(SENTENCE_END, self._nothing)
        ending = _Column(names=[SENTENCE_END], ids=np.array([end]), scores=np.zeros(1))
        first = np.array([self._nothing])
        second = np.array([start])
        scores: Floats = np.zeros((1, 1))
        origins = []
        for column in [*columns, ending]:
            scores, origin = self._step(scores, first, second, column.ids)
            scores += column.scores
            origins.append(origin)
            first = second
            second = column.ids
        word = int(scores.argmax())
        following = 0
        words = []
        for column, origin in zip(columns[::-1], origins[::-1], strict=False):
            words.append(column.names[word])
            preceding = origin[word, following]
            following = word
            word = preceding
        return words[::-1]

    def _column(self, candidates: Sequence[Candidate]) -> _Column:
        """For each distinct id, the word that fits best and its score."""
        best: dict[int, tuple[str, float]] = {}
        for candidate in candidates:
            for word in candidate.homophones:
                score = candidate.log_likelihood / (self._weight * math.log(10))
                score += 0 if word in self._ids else self._unknown_share
                number = self._ids.get(word, self._unknown)
                if number not in best or score > best[number][1]:
                    best[number] = word, score
        names, scores = zip(*best.values(), strict=True)
        return _Column(names=list(names), ids=np.array(list(best)), scores=np.array(scores))

    def _step(self, scores: Floats, first: Ints, second: Ints, third: Ints) -> tuple[Floats, Ints]:
        """From scores by (first, second) to scores by (second, third), and the best first word."""
        bigram = self._backoffs[second, None] + self._log_probs[third]
        rows, places = self._listed(self._bigrams, second, third)
        bigram[tuple(places)] = self._bigrams.log_probs[rows]
        backed_off = scores.copy()
        rows, places = self._listed(self._bigrams, first, second)
        backed_off[tuple(places)] += self._bigrams.backoffs[rows]

        # Only the few histories that have a trigram here need a row of their own.
        rows, (a, b, c) = self._listed(self._trigrams, first, second, third)
        histories, history_of = np.unique(a * len(second) + b, return_inverse=True)
        firsts, seconds = np.divmod(histories, len(second))
        own = backed_off[firsts, seconds, None] + bigram[seconds]
        own[history_of, c] = scores[a, b] + self._trigrams.log_probs[rows]
        backed_off[firsts, seconds] = -np.inf

        best = backed_off.max(axis=0)[:, None] + bigram
        origins = backed_off.argmax(axis=0).astype(np.int32)[:, None].repeat(len(third), axis=1)
        for row, before, word in zip(own, firsts, seconds, strict=True):
            better = row > best[word]
            best[word, better] = row[better]
            origins[word, better] = before
        return best, origins

    def _listed(self, ngrams: Ngrams, *choices: Ints) -> tuple[Ints, list[Ints]]:
        """The n-grams that take each word from its choices, and their places among those."""
        tables = np.full((len(choices), self._nothing + 1), -1, np.int32)
        for table, ids in zip(tables, choices, strict=True):
            table[ids] = np.arange(len(ids))
        rows = np.flatnonzero(tables[0][ngrams.words[:, 0]] >= 0)
        places = tables[np.arange(len(choices)), ngrams.words[rows]].astype(np.int64)
        kept = (places >= 0).all(axis=1)
        return rows[kept], list(places[kept].T)


def _of_order(model: NgramModel, order: int) -> Ngrams:
    """Back-offs of the highest order mean nothing, and are left out."""
    if order > len(model.orders):
        return Ngrams(np.zeros((0, order), np.int64), np.zeros(0), np.zeros(0))
    ngrams = model.orders[order - 1]
    if order < len(model.orders):
        return ngrams
    return replace(ngrams, backoffs=np.zeros(len(ngrams.words)))
