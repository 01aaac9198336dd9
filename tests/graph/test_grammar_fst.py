import math
import subprocess
from itertools import product

import numpy as np
import pytest

from pyhmm.corpus.ngram import estimate_ngram
from pyhmm.errors import InputError
from pyhmm.formats.arpa import NgramModel, Ngrams, parse_arpa, write_arpa
from pyhmm.formats.kaldi.fst import read_fst
from pyhmm.formats.kaldi.symbols import write_symbols
from pyhmm.graph.grammar_fst import make_grammar_fst
from pyhmm.lattice.rescore import exact_model

WORDS = {"<eps>": 0, "a": 1, "b": 2, "c": 3, "#0": 4, "<s>": 5, "</s>": 6}


def path_costs(fst, labels):
    """The costs of all paths that write `labels`, so that a doubled path is noticed too."""

    def walk(state, rest, cost):
        if not rest and np.isfinite(fst.finals[state]):
            yield cost + float(fst.finals[state])
        for _, word, step, target in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]].tolist():
            if word == 0 or (word,) == rest[:1]:
                yield from walk(target, rest[word != 0 :], cost + step)

    return sorted(walk(fst.start, labels, 0.0))


def pruned_model(order, seed):
    """With an unknown word, and n-grams dropped from the top order so that some states idle."""
    random = np.random.default_rng(seed)
    model = estimate_ngram([list(random.choice(list("abcx"), 4)) for _ in range(12)], order)
    top = model.orders[-1]
    keep = (random.random(len(top.words)) < 0.4) | (order == 1)
    top = Ngrams(top.words[keep], top.log_probs[keep], top.backoffs[keep])
    return NgramModel(model.vocabulary, [*model.orders[:-1], top])


def unigrams(*lines):
    return parse_arpa("\n".join(["\\data\\", "ngram 1=9", "\\1-grams:", *lines, "\\end\\"]), "lm")


@pytest.mark.parametrize(("order", "seed"), [*product([1, 2, 3, 5], range(2))])
def test_same_paths_as_arpa2fst(peer, tmp_path, order, seed):
    model = pruned_model(order, seed)
    write_arpa(tmp_path / "lm", model)
    write_symbols(tmp_path / "words", WORDS)
    command = [peer("arpa2fst"), "--disambig-symbol=#0", "--read-symbol-table=words", "lm", "G"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    ours, theirs = make_grammar_fst(model, WORDS, "lm"), read_fst(tmp_path / "G")
    assert ours.num_states <= theirs.num_states
    for labels in (row for length in range(5) for row in product([1, 2, 3], repeat=length)):
        assert path_costs(ours, labels) == pytest.approx(path_costs(theirs, labels), abs=1e-4)


def ragged_model(order, seed):
    """Any n-gram may lack its history, its suffix or its back-off weight."""
    random = np.random.default_rng(seed)
    model = estimate_ngram([list(random.choice(list("abc"), 4)) for _ in range(25)], order)
    orders = model.orders[:1]
    for ngrams in model.orders[1:]:
        keep = random.random(len(ngrams.words)) < 0.5
        backoffs = ngrams.backoffs * (random.random(len(keep)) < 0.7)
        orders.append(Ngrams(ngrams.words[keep], ngrams.log_probs[keep], backoffs[keep]))
    return NgramModel(model.vocabulary, orders)


def defined_cost(model, sentence):
    table = {
        tuple(model.vocabulary[word] for word in row): (log_prob, backoff)
        for ngrams in model.orders
        for row, log_prob, backoff in zip(
            ngrams.words, ngrams.log_probs, ngrams.backoffs, strict=True
        )
    }

    def log_prob(ngram):
        if ngram in table:
            return table[ngram][0]
        return table.get(ngram[:-1], (0, 0))[1] + log_prob(ngram[1:])

    words = ("<s>", *sentence, "</s>")
    ngrams = (words[:end][-len(model.orders) :] for end in range(2, len(words) + 1))
    return -math.log(10) * sum(map(log_prob, ngrams))


@pytest.mark.parametrize(("order", "seed"), [*product([3, 4, 5], range(3))])
def test_pruned_models_cost_what_backing_off_defines(order, seed):
    model = ragged_model(order, seed)
    grammar = exact_model(make_grammar_fst(model, WORDS, "lm"))
    for sentence in (row for length in range(5) for row in product("abc", repeat=length)):
        state, total = grammar.start, 0.0
        for word in sentence:
            cost, state = grammar.step(state, WORDS[word])
            total += cost
        assert total + grammar.final(state) == pytest.approx(
            defined_cost(model, sentence), abs=1e-4
        )


ORPHANED = """\\data\\
ngram 1=5
ngram 2=2
ngram 3=2
\\1-grams:
-99 <s> -1
-1 </s>
-1 a -0.5
-1 b -0.5
-1 c
\\2-grams:
-0.25 <s> a -0.5
-0.75 b c
\\3-grams:
-0.5 <s> a b
-0.125 a b c
\\end\\
"""


def test_a_trigram_needs_no_bigram_for_its_history():
    fst = make_grammar_fst(parse_arpa(ORPHANED, "lm"), WORDS, "lm")
    assert path_costs(fst, (1, 2, 3))[0] == pytest.approx(1.875 * math.log(10))
    assert path_costs(fst, (3, 1, 2, 3))[0] == pytest.approx(5.625 * math.log(10))


def test_arpa2fst_keeps_such_a_trigram_only_after_another(peer, tmp_path):
    (tmp_path / "lm").write_text(ORPHANED)
    write_symbols(tmp_path / "words", WORDS)
    command = [peer("arpa2fst"), "--disambig-symbol=#0", "--read-symbol-table=words", "lm", "G"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    theirs = read_fst(tmp_path / "G")
    assert path_costs(theirs, (1, 2, 3))[0] == pytest.approx(1.875 * math.log(10))
    assert path_costs(theirs, (3, 1, 2, 3))[0] == pytest.approx(6.25 * math.log(10))


def test_a_start_that_only_backs_off_is_passed_over(caplog):
    text = "\\data\\\nngram 1=4\nngram 2=2\n\\1-grams:\n-99 <s> -2\n-1 </s>\n-1 a -3\n-1 x\n"
    model = parse_arpa(text + "\\2-grams:\n-0.5 a </s>\n-1 <s> x\n\\end\\", "lm")
    fst = make_grammar_fst(model, WORDS, "lm")
    assert fst.num_states == 2
    assert path_costs(fst, (1,)) == pytest.approx([3.5 * math.log(10), 7 * math.log(10)])
    assert fst.arcs[fst.arcs["olabel"] == 0]["ilabel"].tolist() == [WORDS["#0"]]
    assert "dropped 2 n-grams with 1 words" in caplog.text


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["-1 </s>", "-1 a"], "has no <s>"),
        (["-99 <s>", "-1 a"], "no sentence can end"),
        (["-99 <s>", "-1 </s>", "-1 A"], "letter case"),
        (["-99 <s>", "-1 </s>", "-1 #0"], "reserved"),
    ],
)
def test_unusable_models(lines, message):
    with pytest.raises(InputError, match=message):
        make_grammar_fst(unigrams(*lines), WORDS, "lm")
