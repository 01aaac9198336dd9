import pytest

from pyhmm.corpus.dictionary import read_dict_dir, write_dict_dir
from pyhmm.corpus.lexicon import Pronunciation, likeliest_phones, read_lexicon
from pyhmm.errors import InputError


def lexicon(folder, text, name="lexicon.txt"):
    (folder / name).write_text(text)
    return read_lexicon(folder / name)


def test_variants_comments_and_repeats(tmp_path):
    text = ";;; header\n# a note\nA AH # weak\nA(2) EY\nA(3) EY\n401(2) AH\n# AH EY\n#TAG EY\n"
    assert [(entry.word, *entry.phones) for entry in lexicon(tmp_path, text)] == [
        ("A", "AH"),
        ("A", "EY"),
        ("401(2)", "AH"),
        ("#", "AH", "EY"),
        ("#TAG", "EY"),
    ]


@pytest.mark.parametrize("name", ["lexiconp.txt", "words.dict"])
def test_probabilities(tmp_path, name):
    entries = lexicon(tmp_path, "A 0.25 AH\nA 1.0 EY\n", name)
    assert entries == [Pronunciation("A", ("AH",), 0.25), Pronunciation("A", ("EY",))]
    assert likeliest_phones(entries) == {"A": ("EY",)}


def test_phones_may_be_numerals(tmp_path):
    assert lexicon(tmp_path, "A 1 2\n")[0].phones == ("1", "2")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("lexicon.txt", "A AH\nB\n", 'lexicon.txt:2: "B" has no phones'),
        ("lexicon.txt", "A AH\nB XX\n", 'lexicon.txt:2: the phone "XX" is not listed'),
        ("lexicon.txt", "<s> SIL\n", "reserved word"),
        ("lexicon.txt", "\n", "is empty"),
        ("lexiconp.txt", "A 1.5 AH\n", "lexiconp.txt:1: the probability is 1.5"),
        ("lexiconp.txt", "A AH AH\n", "expected a probability"),
        ("lexiconp.txt", "<UNK> 1.0 SIL\n", 'differs from lexiconp.txt on "A"'),
        ("lexiconp_silprob.txt", "A 1 1 1 1 AH\n", "silence probability"),
        ("lexiconp_silprob.txt", "A 1 .5 1 1 AH\n<UNK> 1 .5 1 1 SIL", "silprob.txt: no such file"),
        ("nonsilence_phones.txt", "AH\nSIL\n", 'phones.txt:2: the phone "SIL" is listed twice'),
        ("optional_silence.txt", "AH\n", "one phone of silence_phones.txt"),
        ("extra_questions.txt", "AH XX\n", 'questions.txt:1: the phone "XX"'),
        ("nonterminals.txt", "#nonterm:name\n", "not supported"),
    ],
)
def test_bad_dictionaries(tmp_path, name, text, message):
    write_dict_dir(tmp_path, {"A": [["AH"]]})
    assert read_dict_dir(tmp_path).speech_sets == [["AH"]]
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_dict_dir(tmp_path)
