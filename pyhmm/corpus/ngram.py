"""Estimating n-gram language models from sentences."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of, rows_of
from pyhmm.errors import InputError
from pyhmm.formats.arpa import LOG_ZERO, SENTENCE_END, SENTENCE_START, NgramModel, Ngrams

SMOOTHINGS = ("kneser-ney", "witten-bell", "add-one", "uniform")
_START = 0
_END = 1
_FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)
_MAX_LISTED = 20_000_000


@dataclass(frozen=True)
class _Counts:
    """The distinct n-grams of one order; the unigrams are the whole vocabulary."""

    words: Ints  # (N, order)
    counts: Ints  # (N,)
    contexts: Ints  # (N,) in the order below, the n-gram without its last word
    suffixes: Ints  # (N,) in the order below, the n-gram without its first word


# Counts to two (N,) masses: what each n-gram keeps, and what it gives to the order below.
_Sharing = Callable[[Ints], tuple[Floats, Floats]]


def estimate_ngram(
    sentences: Sequence[Sequence[str]],
    order: int = 3,
    smoothing: str = "kneser-ney",
    vocabulary: Iterable[str] = (),
) -> NgramModel:
    """A model over the words of `sentences` and `vocabulary`; "uniform" is always of order 1."""
    words = {word for sentence in sentences for word in sentence}.union(vocabulary)
    names = [SENTENCE_START, SENTENCE_END, *sorted(words - {SENTENCE_START, SENTENCE_END})]
    if smoothing == "uniform":
        sentences = []
        order = 1
        smoothing = "add-one"
    levels = _count(sentences, names, order)
    if smoothing == "add-one":
        orders = _add_one(levels, len(names))
    elif smoothing == "witten-bell":
        orders = _interpolate(levels, _witten_bell)
    elif smoothing == "kneser-ney":
        orders = _interpolate(_continuation_counts(levels), _kneser_ney)
    else:
        raise ValueError(f"smoothing must be one of {SMOOTHINGS}")
    orders[0].log_probs[_START] = LOG_ZERO
    return NgramModel(names, [ngrams for ngrams in orders if len(ngrams.words)])


def _count(sentences: Sequence[Sequence[str]], names: list[str], order: int) -> list[_Counts]:
    ids = {name: number for number, name in enumerate(names)}
    size = len(names)
    padded = (word for words in sentences for word in (SENTENCE_START, *words, SENTENCE_END))
    tokens = np.fromiter(map(ids.__getitem__, padded), np.int64)
    offsets = offsets_of([len(sentence) + 2 for sentence in sentences])
    position = np.arange(len(tokens)) - offsets[rows_of(offsets)]
    counts = np.bincount(tokens[tokens != _START], minlength=size)
    root = np.zeros(size, np.int64)
    levels = [_Counts(np.arange(size)[:, None], counts, root, root)]
    ending_here = tokens.copy()  # at each token, the n-gram of the latest order that ends there
    for length in range(2, order + 1):
        ends = np.flatnonzero(position >= length - 1)
        keys, first, inverse, counts = np.unique(
            ending_here[ends - 1] * size + tokens[ends], True, True, True
        )
        contexts, last = np.divmod(keys, size)
        words = np.column_stack([levels[-1].words[contexts], last])
        levels.append(_Counts(words, counts, contexts, ending_here[ends[first]]))
        ending_here[ends] = inverse
    return levels


def _continuation_counts(levels: list[_Counts]) -> list[_Counts]:
    """Below the top order, count the different words that precede; nothing precedes <s>."""
    adjusted = []
    for level, longer in pairwise(levels):
        preceders = np.bincount(longer.suffixes, minlength=len(level.counts))
        counts = np.where(level.words[:, 0] == _START, level.counts, preceders)
        adjusted.append(replace(level, counts=counts))
    return [*adjusted, levels[-1]]


def _kneser_ney(counts: Ints) -> tuple[Floats, Floats]:
    given = _discounts(counts)[counts.clip(max=3)]
    return counts - given, given


def _discounts(counts: Ints) -> Floats:
    """Chen and Goodman's, for counts of 0, 1, 2 and more; fixed where the text is too small."""
    n = np.bincount(counts.clip(max=5), minlength=6)
    k = np.arange(1, 4)
    if n[1:5].all():
        discounts = k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[k + 1] / n[k]
        if (discounts > 0).all():
            return np.append(0.0, discounts)
    return np.array(_FALLBACK_DISCOUNTS)


def _witten_bell(counts: Ints) -> tuple[Floats, Floats]:
    return counts.astype(float), (counts > 0).astype(float)


def _interpolate(levels: list[_Counts], share: _Sharing) -> list[Ngrams]:
    """p(w | h) = (kept(h, w) + given(h) p(w | shorter h)) / total(h), down to a uniform p(w)."""
    probabilities = np.array([1 / (len(levels[0].words) - 1)])
    orders: list[Ngrams] = []
    for level in levels:
        kept, given = share(level.counts)
        totals = np.bincount(level.contexts, kept + given, len(probabilities))
        spare = np.bincount(level.contexts, given, len(probabilities))
        weights = np.divide(spare, totals, out=np.ones(len(totals)), where=totals > 0)
        if orders:
            orders[-1] = replace(orders[-1], backoffs=np.log10(weights))
        from_below = weights[level.contexts] * probabilities[level.suffixes]
        probabilities = kept / totals[level.contexts] + from_below
        orders.append(Ngrams(level.words, np.log10(probabilities), np.zeros(len(kept))))
    return orders


def _add_one(levels: list[_Counts], size: int) -> list[Ngrams]:
    """Every n-gram is listed, so backing off is made impossible."""
    if len(levels) > 1 and size ** len(levels) > _MAX_LISTED:
        cause = f"add-one would list over {_MAX_LISTED:,} n-grams"
        raise InputError(f"{cause}; lower the order, or use kneser-ney")
    orders = []
    for length, level in enumerate(levels, 1):
        counts = np.ones((size,) * length)
        counts[tuple(level.words.T)] += level.counts
        shares = counts / counts[..., _END:].sum(axis=-1, keepdims=True)
        words = np.indices(counts.shape, np.int32).reshape(length, -1).T
        possible = (words[:, 1:] != _START).all(axis=1) & (words[:, :-1] != _END).all(axis=1)
        words = words[possible]
        is_context = (words[:, -1] != _END) & (length < len(levels))
        backoffs = np.where(is_context, LOG_ZERO, 0.0)
        orders.append(Ngrams(words, np.log10(shares.ravel()[possible]), backoffs))
    return orders
