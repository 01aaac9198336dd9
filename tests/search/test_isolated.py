"""The isolated-word recogniser's parts, against enumerations and planted signals."""

from dataclasses import replace
from functools import cache
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest

from pyhmm.corpus.sound import Sound
from pyhmm.formats.arpa import NgramModel, Ngrams
from pyhmm.graph.unit_shapes import spell
from pyhmm.model.assembly import Allophones, assemble
from pyhmm.model.units import Unit
from pyhmm.search.isolated.accuracy import results_line
from pyhmm.search.isolated.endpoints import find_words, frame_levels
from pyhmm.search.isolated.recognise import HeardWord
from pyhmm.search.isolated.trigram import Trigram
from pyhmm.search.isolated.words import Candidate, Vocabulary, WordRecogniser
from tests import tiny
from tests.search.test_brute_force import unit_paths

SILENCE = 3
SPELLINGS = [(1,), (2,), (4,), (1, 2), (2, 1), (2, 2), (2, 3, 1), (1, 2, 4), (1, 4, 1, 4)]
VOCABULARY = Vocabulary(SPELLINGS, [(f"w{n}",) for n in range(len(SPELLINGS))], SILENCE)


def enumerated(model, phones, features):
    """The log of the sum over every scene, choice of silences, segmentation and path."""
    likes = tiny.slow_log_likelihoods(model.gaussians, model.states, features)
    padded = [0, SILENCE, *phones, SILENCE, 0]
    triphones = tuple(zip(padded, padded[1:], padded[2:], strict=False))

    paths = cache(lambda unit, length: list(unit_paths(model, unit, length)))

    @cache
    def total(units, frame, scene):
        if not units:
            return float(frame == len(features))
        result = 0.0
        for length in range(1, len(features) - frame + 1):
            for ids, cost in paths(units[0], length):
                states = model.transitions.state_of[list(ids)]
                heard = likes[scene, frame + np.arange(length), states].sum()
                result += np.exp(heard - cost) * total(units[1:], frame + length, scene)
        return result

    terms = [
        prior * total(triphones[first : len(triphones) - last], 0, scene) / 4
        for scene, prior in enumerate(model.states.scene_priors)
        for first, last in product((0, 1), repeat=2)
    ]
    return np.log(sum(terms)) if sum(terms) else -np.inf


@pytest.mark.parametrize("seed", range(6))
def test_the_nbest_list_equals_an_enumeration(seed):
    rng = np.random.default_rng(seed)
    model = tiny.random_model(rng, full=seed % 2, shared=seed % 3 == 0, scenes=1 + (seed > 3))
    if seed % 3 == 1:
        model = tiny.with_random_shapes(rng, model, 4)[0]
    features = rng.normal(size=(5, tiny.DIM))
    wanted = {f"w{n}": enumerated(model, phones, features) for n, phones in enumerate(SPELLINGS)}
    order = sorted((w for w in wanted if wanted[w] > -np.inf), key=wanted.get, reverse=True)
    found = WordRecogniser(model, VOCABULARY, 100, 10000).recognise(features)
    assert [c.homophones[0] for c in found] == order and len(order) > 3
    assert [c.log_likelihood for c in found] == pytest.approx([wanted[w] for w in order], abs=1e-3)

    narrow = WordRecogniser(model, VOCABULARY, 2, 12).recognise(features)
    assert 1 <= len(narrow) <= 2
    for candidate in narrow:
        assert candidate.log_likelihood == pytest.approx(wanted[candidate.homophones[0]], abs=1e-3)


def test_one_recogniser_serves_utterances_of_any_length():
    rng = np.random.default_rng(0)
    model = tiny.random_model(rng)
    used = WordRecogniser(model, VOCABULARY, 3, 20)
    for frames in (4, 90, 0, 7):
        features = rng.normal(size=(frames, tiny.DIM))
        found = used.recognise(features)
        assert found == WordRecogniser(model, VOCABULARY, 3, 20).recognise(features)
        assert bool(found) == bool(frames)


def test_nodes_with_the_same_ways_on_are_merged():
    model = tiny.random_model(np.random.default_rng(0))
    row = [0, 0, 0.5, 0.5]
    unit = Unit((0, 1), np.array([[0, 1.0, 0, 0], row, row, [0, 0, 0, 0]]))
    sides = np.zeros((2, 2), int)
    states, transitions, context = assemble(
        model.states, {1: Allophones([unit], np.array([[0]]), *sides)}
    )
    model = replace(model, states=states, transitions=transitions, context=context)
    assert set(np.diff(spell([(1,)], 1, model)[1].first_rows)) == {2}


def random_ngrams(rng, names, order):
    """Unnormalised, so that a listed n-gram is often less likely than backing off."""
    orders = []
    for size in range(1, order + 1):
        words = np.array(list(product(range(len(names)), repeat=size)))
        words = words[rng.random(len(words)) < (1 if size == 1 else 0.4)]
        orders.append(Ngrams(words, -3 * rng.random(len(words)), rng.uniform(-1, 0.3, len(words))))
    return NgramModel(names, orders)


def sentence_log10(model, words):
    listed = {
        tuple(model.vocabulary[w] for w in row): (log_prob, backoff)
        for ngrams in model.orders
        for row, log_prob, backoff in zip(*vars(ngrams).values(), strict=True)
    }

    def conditional(ngram):
        if ngram in listed:
            return listed[ngram][0]
        return listed.get(ngram[:-1], (0, 0))[1] + conditional(ngram[1:])

    padded = ("<s>", *(w if w in model.vocabulary else "<UNK>" for w in words), "</s>")
    shares = padded.count("<UNK>") * np.log10(2)
    ngrams = (padded[: end + 1][-len(model.orders) :] for end in range(1, len(padded)))
    return sum(map(conditional, ngrams)) - shares


@pytest.mark.parametrize("seed", range(30))
def test_the_trigram_search_equals_an_enumeration(seed):
    rng, words = np.random.default_rng(seed), list("abcdxy")
    model = random_ngrams(rng, ["<s>", "</s>", "<UNK>", *"abcd"], min(1 + seed % 5, 3))
    choices = []
    for _ in range(seed % 6 if seed % 6 < 5 else 4):
        drawn = rng.permutation(words).tolist()
        groups = [drawn[:2], drawn[2:3], [drawn[3], drawn[0]]]
        choices.append([Candidate(tuple(group), rng.normal(0, 3)) for group in groups])

    def score(sentence):
        heard = (
            max(c.log_likelihood for c in candidates if word in c.homophones)
            for word, candidates in zip(sentence, choices, strict=True)
        )
        return sum(heard) + 2 * np.log(10) * sentence_log10(model, sentence)

    sentences = product(*({w for c in candidates for w in c.homophones} for candidates in choices))
    found = Trigram(model, words, 2.0, Path("lm")).best_words(choices)
    assert score(found) == pytest.approx(max(map(score, sentences)))


def bursts(spans, seconds, noise, offset=0.0):
    rng, times = np.random.default_rng(0), np.arange(round(8000 * seconds)) / 8000
    on = sum((start <= times) & (times < end) for start, end in spans)
    samples = 0.3 * on * np.sin(2000 * times) + noise * rng.normal(size=len(times)) + offset
    return frame_levels(Sound(samples, 8000), round(100 * seconds) - 2, 0.01)


@pytest.mark.parametrize(("noise", "offset"), [(0, 0), (1e-3, 0), (0.03, 0), (1e-3, 0.4)])
def test_words_are_parted_at_pauses_but_not_at_closures(noise, offset):
    click, closure = (3.5, 3.51), [(1.3, 1.5), (1.6, 1.9)]
    levels = bursts([(0.5, 1.0), *closure, (2.7, 3.0), click], 4, noise, offset)
    found = find_words(levels, 0.01, 0.25)
    assert np.abs(np.array(found) - [(25, 115), (115, 215), (245, 325)]).max() <= 3
    assert all(before[1] <= after[0] for before, after in pairwise(found))
    assert len(find_words(levels, 0.01, 0.5)) == 2
    assert len(find_words(levels, 0.01, np.inf)) == 1


@pytest.mark.parametrize("noise", [0, 0.1])
def test_steady_sound_holds_no_word(noise):
    assert find_words(bursts([], 2, noise), 0.01, 0.25) == []
    assert find_words(np.zeros(0), 0.01, 0.25) == []


def test_insertions_are_errors_but_not_misses():
    def word(chosen, others):
        return HeardWord(0, 1, [Candidate(tuple(chosen + others), 0)], tuple(chosen))

    heard = {"u": [word("ab", ""), word("x", ""), word("x", "c")], "v": [], "w": [word("a", "")]}
    line = results_line({"u": ["b", "c"], "v": ["a", "z"]}, heard, "abcx")
    assert line == "%ACC 0.00 [ 4 errors / 4 ] %MISS 50.00 [ 2 / 4, 1 not in the lexicon ]"
    assert results_line({"u": []}, heard, "abc") is None
