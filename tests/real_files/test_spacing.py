"""Spaces, invisible marks and punctuation from outside ASCII."""

import pytest
import soundfile

from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.lexicon import read_lexicon
from pyhmm.corpus.sentences import read_sentences
from pyhmm.corpus.validate import fix, validate
from pyhmm.errors import InputError
from pyhmm.formats.arpa import parse_arpa
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.formats.spacing import separate_words
from pyhmm.formats.text import read_rows

SPACES = list("\xa0\u202f\u3000\u2009\u2003\u200b\u2028\u2029\x85\u180e\uffa0")
MARKS = list("\xad\u200e\u200f\u202a\u2060\ufeff")
STOPS = list("\u2014\u2013\u2026\uff0c\u3002\u060c\u0964\u201a\uff3b\u301d\u17d6")
GAPS = [*SPACES, *STOPS, *(f"{mark} " for mark in MARKS), "\u201d \u201c", " \xa0 "]
OPTIONAL = ["wav.scp", "feats.scp"]


def write(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def data_dir(folder, text):
    return write(folder / "d", utt2spk="u s\nv s\n", spk2utt="s u v\n", text=text)


def findings(data):
    found = validate(data, OPTIONAL)
    return [str(each) for each in (*found.problems, *found.notes)]


@pytest.mark.parametrize("gap", GAPS)
def test_a_gap_parts_words_and_is_named_and_repaired(tmp_path, gap):
    text = f"u go\nv eleven{gap}twenty\n"
    data = data_dir(tmp_path, text)
    assert DataDir.read(data).transcripts()["v"] == ["eleven", "twenty"]
    assert read_sentences(data / "text", True) == [["go"], ["eleven", "twenty"]]
    (finding,) = findings(data)
    assert "text:2: " in finding and "fix_data_dir.sh" in finding
    assert validate(data, OPTIONAL).problems or gap not in SPACES
    fix(data)
    assert (data / "text").read_text() == "u go\nv eleven twenty\n"
    assert (data / ".backup/text").read_bytes() == text.encode()
    assert not findings(data)


@pytest.mark.parametrize("gap", ["\xa0", "\u2014", "\u200e "])
def test_commands_part_words_alike(cli, tmp_path, gap):
    write(tmp_path, ref=f"u\xa0a{gap}b c\n", hyp="u a b c\n", words="a 1\nb 2\nc 3\n")
    scored = cli("compute-wer", tmp_path / "ref", tmp_path / "hyp")
    assert "%WER 0.00 [ 0 / 3," in scored.stdout and "ref:1: " in scored.stderr
    numbered = cli("util", "sym2int", "-f", "2-", tmp_path / "words", tmp_path / "ref")
    assert numbered.stdout == "u 1 2 3\n"
    cli("text-to-mlf", tmp_path / "ref", tmp_path / "mlf")
    assert (tmp_path / "mlf").read_text() == '#!MLF!#\n"*/u.lab"\na\nb\nc\n.\n'


@pytest.mark.parametrize(
    "word",
    [
        "\u0645\u06cc\u200c\u0631\u0648\u0645",
        "\u0915\u094d\u200d\u0937",
        "\u182e\u1823\u1829\u202f\u1824\u1828",
        *("l\u2019eau", "col\xb7legi", "e\u2011mail", "[a\u2014b]", "\u3010noise\u3011"),
        *("\uff3bnoise\uff3d", "\u182c\u1820\u1837\u180e\u1820"),
    ],
)
def test_spelling_is_left_alone(tmp_path, word):
    data = data_dir(tmp_path, f"u go\nv {word}\n")
    assert DataDir.read(data).transcripts()["v"] == [word]
    assert not findings(data)


@pytest.mark.parametrize("word", ["new\xa0york", "etc\u2026", "a\u200bb", "\uff0c"])
@pytest.mark.parametrize("lexicon", ["lang/words.txt", "dict/lexicon.txt"])
def test_what_the_lexicon_has_stays_whole(cli, tmp_path, word, lexicon):
    folder, name = lexicon.split("/")
    write(tmp_path / folder, **{name: f"go 1\n{word} 2\n"})
    text = f"u go\nv {word} go\n"
    data = data_dir(tmp_path, text)
    assert DataDir.read(data).transcripts()["v"] == [word, "go"]
    assert not findings(data)
    fix(data)
    assert (data / "text").read_text() == text
    write(tmp_path, hyp=text)
    assert "[ 0 / 3," in cli("compute-wer", data / "text", tmp_path / "hyp").stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("don\u2019t \u2018go\u2019", "don't go"),
        ("go\u2011on go\ufeffon g\xado", "go on go on go"),
        ("go\uff65on go\u05beon", "go on go on"),
        ("go \u2014 on\u2026", "go on"),
        ("go\u2019on", "go\u2019on"),
    ],
)
def test_the_lexicon_settles_hyphens_and_quotes(text, words):
    assert separate_words(text, {"don't", "go", "on"}) == words.split()


def test_fix_loses_no_utterance_to_an_odd_space(tmp_path):
    data = data_dir(tmp_path, "u\xa0go on\u2028v stop\n\xa0\n")
    write(data, utt2spk="u\u3000s\n\u200ev s\xa0\n", segments="u r\xa00 1\nv r 1\u20092\n")
    write(data, **{"wav.scp": "r\xa0my\xa0file.wav\xa0\n", "utt2room": "u a\xa0b\nv a b\n"})
    said = " ".join(findings(data))
    assert all(f"{place}: " in said for place in ("utt2spk:1", "segments:2", "utt2room:1"))
    fix(data)
    assert (data / "text").read_text() == "u go on\nv stop\n"
    assert (data / "utt2spk").read_text() == "u s\nv s\n"
    assert (data / "segments").read_text() == "u r 0 1\nv r 1 2\n"
    assert (data / "wav.scp").read_text() == "r my\xa0file.wav\n"


def test_an_unseen_character_makes_no_second_speaker_or_tag(tmp_path):
    data = DataDir.read(write(tmp_path, utt2spk="u s\xa0\nv s\n", utt2sex="u f\u200b\nv f\n"))
    assert list(data.utterances_of) == ["s"]
    assert data.tag("sex") == {"u": "f", "v": "f"}


@pytest.mark.parametrize("gap", [*SPACES, *(f"{mark} " for mark in MARKS)])
def test_lexicons_and_phone_lists(tmp_path, gap, caplog):
    lines = f"go{gap}G OW\nno N{gap}OW{gap}\nnew\xa0york N G\nyo{gap}Y{gap}OW\n"
    write(tmp_path, lexicon=lines, phones=f"G{gap}N\nOW{gap}\n")
    assert [
        (entry.word, " ".join(entry.phones)) for entry in read_lexicon(tmp_path / "lexicon")
    ] == [*(("go", "G OW"), ("no", "N OW"), ("new\xa0york", "N G"), ("yo", "Y OW"))]
    assert "lexicon:3: " in caplog.text
    assert [row for _, row in read_rows(tmp_path / "phones")] == [["G", "N"], ["OW"]]


def test_a_task_is_written_with_plain_spaces(cli, tmp_path):
    data = write(tmp_path / "d", utt2spk="u s\nv s\nw s\n", **{"lexicon.txt": "a A\nb\u2026 B\n"})
    write(data / "conf", **{"mfcc.conf": ""})
    write(data, text="".join(f"{key} a\xa0a\u2014a b\u2026\n" for key in "uvw"))
    write(data, **{"wav.scp": "".join(f"{key} a.wav\n" for key in "uvw")})
    soundfile.write(data / "a.wav", [0.0] * 1600, 16000)
    cli("prepare-own", "--corpus-dir", data, tmp_path / "out")
    assert (tmp_path / "out/data/dev/text").read_text()[1:] == " a a a b\u2026\n"


def test_a_symbol_table_is_read_as_kaldi_reads_it(tmp_path):
    write(tmp_path, good="a 1\na\u200e 2\n\xa0 3\n", bad="a 1\nb\xa02\n")
    assert read_symbols(tmp_path / "good") == {"a": 1, "a\u200e": 2, "\xa0": 3}
    with pytest.raises(InputError, match=r"bad:2: .*U\+00A0"):
        read_symbols(tmp_path / "bad")


@pytest.mark.parametrize("gap", [*SPACES, *(f"{mark} " for mark in MARKS)])
def test_arpa_fields(gap):
    text = "\\data\\\nngram_1=3\nngram 2=2\n_\n\\1-grams:_\n-1_a_-0.5\n-2 b_\n-3 c\xa0d -0.25\n"
    text += "\\2-grams:\n-1 a_b -0.75\n-2 b c\xa0d\n\\end\\\n"
    model = parse_arpa(text.replace("_", gap), "lm")
    assert model.vocabulary == ["a", "b", "c\xa0d"]
    assert model.orders[0].backoffs.tolist() == [-0.5, 0, -0.25]
    assert model.orders[1].words.tolist() == [[0, 1], [1, 2]]
