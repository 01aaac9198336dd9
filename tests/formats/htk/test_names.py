"""Strings, and the two formats that hold nothing else: HMM lists and dictionaries."""

import subprocess
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhmm.errors import InputError
from pyhmm.formats.htk.dictionary import DictEntry, read_dictionary, write_dictionary
from pyhmm.formats.htk.hmm_list import read_hmm_list
from pyhmm.formats.htk.names import escape, quote, split_names


@given(st.lists(st.text(st.characters(codec="utf-8") | st.sampled_from("\\\"' 1#."))))
def test_any_names_survive_as_ascii(names):
    for write in (escape, quote):
        line = " ".join(map(write, names))
        assert line.isascii()
        assert split_names(line, "file", 1) == names


def test_spellings():
    names = ["DON'T", "'EM", "1ST", "a b", "я", "a\\"]
    assert " ".join(map(escape, names)) == r"DON'T \'EM \061ST a\040b \321\217 a\\"
    line = "'a \"b' я\u00a0я \"'EM\""
    assert split_names(line, "file", 1) == ['a "b', "я\u00a0я", "'EM"]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_hmm_list, "a\n'e m", ":2: a quote is not closed"),
        (read_hmm_list, "a\\", "backslash"),
        (read_dictionary, "\\351 a", "not UTF-8"),
        (read_dictionary, "A 1.5 a", "probability is 1.5"),
        (read_dictionary, "A 0,5 a", "0,5 has a comma; write 0.5"),
        (read_dictionary, "A a [B]", "among the phones"),
        (read_dictionary, "", "empty"),
        (read_hmm_list, "a b c", ":1: expected a model's name"),
        (read_hmm_list, "a b\na c", "two models"),
    ],
)
def test_bad_lines(tmp_path, read, text, message):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "file")


def test_golden(golden):
    assert read_dictionary(golden / "htk/dict")[0] == DictEntry("A", None, 1, ("AH", "sp"), 1)
    tied = read_hmm_list(golden / "htk/tri/hmmlist")
    assert tied["K-CH+D"] == tied["K-CH+B"] == "K-CH+B"


def test_hdman_copies_our_dictionary(peer, tmp_path):
    entries = [
        DictEntry("ёж", "Ёж", 0.25, ("й", "o")),
        DictEntry("'EM", None, 1, ("a\\", '"m')),
        DictEntry("1ST", "", 1, ("f", "3")),
        DictEntry("a", None, 0.5, ("3:",)),
        DictEntry("Z", None, 1, ("z",)),
    ]
    write_dictionary(tmp_path / "ours", entries)
    subprocess.run([peer("HDMan"), "-i", "-j", "theirs", "ours"], cwd=tmp_path, check=True)
    copied = {e.word: (e.probability, e.phones) for e in read_dictionary(tmp_path / "theirs")}
    assert copied == {entry.word: (entry.probability, entry.phones) for entry in entries}
    assert {replace(entry, line=0) for entry in read_dictionary(tmp_path / "ours")} == set(entries)


def test_a_phone_is_not_left_to_be_read_as_the_probability(tmp_path):
    write_dictionary(tmp_path / "dict", [DictEntry("ER", None, 1, ("3:",))])
    assert (tmp_path / "dict").read_text() == "ER 1.0 \\063:\n"
