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
