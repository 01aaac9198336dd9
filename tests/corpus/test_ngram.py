from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhmm.corpus.ngram import SMOOTHINGS, estimate_ngram
from pyhmm.formats.arpa import read_arpa


def scorer(model):
    """p(last word | the others), by the rules of backing off."""
    table = {
        tuple(model.vocabulary[word] for word in words): (10**log_prob, 10**backoff)
        for ngrams in model.orders
        for words, log_prob, backoff in zip(
            ngrams.words, ngrams.log_probs, ngrams.backoffs, strict=True
        )
    }

    def probability(*words):
        if words in table:
            return table[words][0]
        return table.get(words[:-1], (0, 1))[1] * probability(*words[1:])

    return probability


def assert_normalised(model, order):
    probability, words = scorer(model), model.vocabulary[2:]
    for length in range(order):
        for context in product(words, repeat=length):
            for history in {context, ("<s>", *context)[1 - order :] if order > 1 else ()}:
                shares = [probability(*history, word) for word in ["</s>", *words]]
                assert min(shares) > 1e-20
                assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@given(st.lists(st.lists(st.sampled_from("abc"), max_size=6), min_size=1), st.integers(1, 4))
def test_every_context_sums_to_one(smoothing, sentences, order):
    model = estimate_ngram(sentences, order, smoothing, vocabulary=["unseen"])
    assert_normalised(model, 1 if smoothing == "uniform" else order)


def test_kneser_ney_with_estimated_discounts():
    words = np.random.default_rng(0).zipf(1.5, (150, 6)) % 25
    assert_normalised(estimate_ngram(words.astype(str).tolist(), 3), 3)


def test_discounts_follow_chen_and_goodman():
    probability = scorer(estimate_ngram([list("abbcccdddd")], 1))
    discounts = [0.5, 0.5, 1]  # n1..n4 = 2, 1, 1, 1 with </s>, so Y = 1/2
    spare = (2 * discounts[0] + discounts[1] + 2 * discounts[2]) / 11
    assert probability("d") == pytest.approx((4 - discounts[2]) / 11 + spare / 5)


def test_kneser_ney_prefers_words_of_many_contexts():
    sentences = [["san", "francisco"]] * 9 + [[word, "glasses"] for word in "abc"]
    probability = scorer(estimate_ngram(sentences, 2))
    assert probability("glasses") > probability("francisco")


def test_witten_bell_by_hand():
    probability = scorer(estimate_ngram([["a", "a", "b"]], 2, "witten-bell"))
    unigram = (1 + 3 / 3) / (4 + 3)
    assert probability("a", "b") == pytest.approx((1 + 2 * unigram) / (2 + 2))


def test_add_one_lists_every_bigram():
    model = estimate_ngram([["a", "a", "b"]], 2, "add-one")
    assert len(model.orders[1].words) == 9
    assert scorer(model)("a", "b") == pytest.approx(2 / 5)


def test_phones_from_a_kaldi_text_file(cli, tmp_path):
    (tmp_path / "text").write_text("u1 <s> HI YOU </s>\nu2 HUH\n")
    (tmp_path / "lex").write_text("HI h ay\nYOU y uw\nYOU(2) y ah\n<UNK> spn\n")
    arguments = ["--lexicon", tmp_path / "lex", tmp_path / "text", tmp_path / "lm"]
    assert 'text:2: "HUH" is an unknown' in cli("estimate-ngram", *arguments, check=False).stderr
    cli("estimate-ngram", "--oov", "<UNK>", "--order", 2, *arguments)
    model = read_arpa(tmp_path / "lm")
    assert model.vocabulary == ["<s>", "</s>", "ah", "ay", "h", "spn", "uw", "y"]
    assert scorer(model)("ay", "y") > 0.5


def test_uniform_needs_no_text(cli, tmp_path):
    (tmp_path / "words").write_text("<eps> 0\nA 1\nB 2\nC 3\n#0 4\n")
    options = ["--smoothing", "uniform", "--vocabulary", tmp_path / "words"]
    cli("estimate-ngram", *options, tmp_path / "lm")
    assert scorer(read_arpa(tmp_path / "lm"))("B") == pytest.approx(1 / 4)
