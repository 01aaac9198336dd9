import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhmm.errors import InputError
from pyhmm.formats.arpa import parse_arpa, read_arpa, write_arpa

ARPA = """Prose that mentions \\data\\ and
\\end\\
\\data\\
ngram 1=3
ngram  2 = 2

\\1-grams:
-99 <s> -0.25
-0.5\t</s>
-0.125 café -1

\\2-grams:
-0.75 <s> café
-inf café </s>

\\end\\
"""


def contents(model):
    return {
        " ".join(model.vocabulary[word] for word in words): (log_prob, backoff)
        for ngrams in model.orders
        for words, log_prob, backoff in zip(
            ngrams.words, ngrams.log_probs, ngrams.backoffs, strict=True
        )
    }


def test_values():
    assert contents(parse_arpa(ARPA, "lm")) == {
        "<s>": (-99, -0.25),
        "</s>": (-0.5, 0),
        "café": (-0.125, -1),
        "<s> café": (-0.75, 0),
        "café </s>": (float("-inf"), 0),
    }


@pytest.mark.parametrize("name", ["lm.arpa", "lm.arpa.gz"])
def test_writing(tmp_path, name):
    model = parse_arpa(ARPA, "lm")
    write_arpa(tmp_path / name, model)
    assert contents(read_arpa(tmp_path / name)) == contents(model)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")


def test_cmu_toolkit_file(shared):
    assert "APOSTROPHE" in read_arpa(shared / "data/an4/etc/an4.lm").vocabulary


def test_ngrams_may_have_been_filtered_out():
    assert len(contents(parse_arpa(ARPA.replace("-0.75 <s> café\n", ""), "lm"))) == 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n\\data\\", "", "no .data. line"),
        ("ngram 1=3", "ngram 1", 'lm:4: expected "ngram 1=COUNT"'),
        ("ngram 1=3", "ngram 1=2", "lm:7: 3 n-grams follow"),
        ("\\2-grams:", "\\3-grams:", "lm:12: expected .2-grams:"),
        ("-0.75 <s> café", "-0.75 <s>", "lm:13: expected a log-probability, a 2-gram"),
        ("-0.125", "-0,125", 'lm:10: expected a number, not "-0,125"'),
        ("café -1", "café nan", "lm:10: expected a number"),
        ("-inf café </s>", "-1 <s> café", "lm:14: this n-gram is listed twice"),
        ("\n\n\\end\\", "", "lm:14: the file is truncated"),
    ],
)
def test_errors_name_the_line(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_arpa(ARPA.replace(old, new), "lm")


@given(st.integers(0, len(ARPA) - 2), st.text("\\\n 09-=x", max_size=3))
def test_damage_gives_a_result_or_our_error(position, noise):
    with pytest.raises(InputError):
        parse_arpa(ARPA[:position], "lm")
    with contextlib.suppress(InputError):
        assert parse_arpa(ARPA[:position] + noise + ARPA[position + 1 :], "lm").orders
