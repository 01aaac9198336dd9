"""The dictionaries that Kaldi, HTK, CMU, MFA and the aligners built on them publish."""

import random

import pytest

from pyhmm.corpus.dictionary import SentenceSilence, read_dict_dir, write_dict_dir_of
from pyhmm.corpus.lexicon import Pronunciation, likeliest_phones, read_lexicon
from pyhmm.corpus.sentences import read_vocabulary
from pyhmm.errors import InputError
from pyhmm.graph.prepare_lang import LangOptions, plan_lang, write_lang


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "words.dict").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_lexicon(tmp_path / "words.dict", **options)

    return read


def shown(lexicon):
    """Each entry as word, numbers and phones, between bars. A lone probability of 1 is left out."""
    rows = []
    for entry in lexicon:
        numbers = [entry.probability, *entry.silence]
        numbers = "" if numbers == [1] else " ".join(f"{number:g}" for number in numbers)
        rows.append(f"{entry.word}|{numbers}|{' '.join(entry.phones)}")
    return rows


KINDS = {
    "MFA, mixed": (
        "a\t0.99\t0.14\t1.02\t0.98\tə\nan\tæ n\nas\t1\tæ z\nat\t1e-05\tæ t\n",
        ["a|0.99 0.14 1.02 0.98|ə", "an||æ n", "as||æ z", "at|1e-05|æ t"],
    ),
    "MFA, zeros and ones": (
        "a\t0.0\t0.0\t0.0\t0.0\tx\nb\t1\t1\t0\t2\tx y\nc 1.0 0 1 1 y\n",
        ["a|0.01|x", "b|1 0.99 1 2|x y", "c|1 0.01 1 1|y"],
    ),
    "MFA, only ones": ("a\t1\tx y\nb\ty\n", ["a||x y", "b||y"]),
    "Kaldi, only ones": ("a 1 x y\nb 1 y\n", ["a||x y", "b||y"]),
    "Kaldi, silence": ("a 1 0.2 1.5 1 x\n", ["a|1 0.2 1.5 1|x"]),
    "Kaldi, phones in brackets": ("[noise] [noise]\na x\n", ["[noise]||[noise]", "a||x"]),
    "Kaldi, a word ends in silence": ("a x sil\n", ["a||x sil"]),
    "X-SAMPA": ("öl 2 l\neux 2\nun 9 n\ny 1 r\\\n", ["öl||2 l", "eux||2", "un||9 n", "y||1 r\\"]),
    "X-SAMPA with numbers": (
        "öl 0.5 2 l\nun 1 9 n\nøh 1.0 0.2 1.0 1.0 2\n",
        ["öl|0.5|2 l", "un||9 n", "øh|1 0.2 1 1|2"],
    ),
    "X-SAMPA in columns": ("a\t1\t1 n\nb\t1 n\nc\t0.5\tn 1\n", ["a||1 n", "b||1 n", "c|0.5|n 1"]),
    "X-SAMPA with sp": ('sp sp\nrun r\\ "V n sp\n', ["sp||sp", 'run||r\\ "V n']),
    "tones": ("ma1 m a 1\na 1 a\n", ["ma1||m a 1", "a||1 a"]),
    "CMU": (
        ";;; # it's a note\n\"QUOTE  K W\n#HASH-MARK  HH\n;SEMI-COLON  S\n;SEMI-COLON(1)  Z # x\n",
        ['"QUOTE||K W', "#HASH-MARK||HH", ";SEMI-COLON||S", ";SEMI-COLON||Z"],
    ),
    "P2FA": (
        "\"QUOTE  K W\n'EM  AH0 M\n'N'  N\n{LG}  lg\nsp  sp\n!ENTER  []\n",
        ['"QUOTE||K W', "'EM||AH0 M", "'N'||N", "{LG}||lg", "sp||sp"],
    ),
    "a pause alone": ("sp sp\n'n' n\n", ["sp||sp", "'n'||n"]),
    "VoxForge": (
        "'EM ['EM] ah m sp\n\\'TIS [\\'TIS] t sp\nA [A] ah sp\nA(2) [A] ey sp\nSENT-END [] sil\n",
        ["'EM||ah m", "'TIS||t", "A||ah", "A||ey"],
    ),
    "HTK": (
        '"\'EM" "[\'em]" 0.5 m sp\n"\'EM" 0.25 m sil\n\\321\\217 1 j a sp\n',
        ["'EM|0.5|m", "я||j a"],
    ),
    "HTK, only an escape": ("\\'EM m\n", ["'EM||m"]),
    "sp is a sound": ("spa sp a\nasp a sp\n", ["spa||sp a", "asp||a sp"]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind(read, tmp_path, kind):
    text, expected = KINDS[kind]
    assert shown(read(text)) == expected
    assert read_vocabulary(tmp_path / "words.dict") == {row.split("|")[0] for row in expected}
    assert shown(read(text.replace(" ", "\u00a0"))) == expected
    assert shown(read(text.replace("\n", "\r\n").encode("utf-16"))) == expected
    assert sorted(shown(read("\n".join(text.splitlines()[::-1])))) == sorted(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a x\nb 1 y\n", ':2: the 1 after "b" may be a probability or a phone; write 1.0'),
        ("a 0.5 x 1\nb 1 y\nc y\n", ':2: the 1 after "b" may be a probability or a phone'),
        ("a x\nb 0.5 0.2 y\n", ':2: "b" has 2 numbers'),
        ("a x\nb\t0,5\ty\n", ":2: 0,5 has a comma; write 0.5"),
        ("a x\nb -0.5 y\n", ":2: the probability is -0.5"),
        ("a x\nb y 0.5\n", ":2: 0.5 is among the phones"),
        ("a x\nb 0.5\n", ':2: "b" has no phones'),
        ("a 0.5 1.2 1 1 x\n", ":1: expected a silence probability"),
    ],
)
def test_doubt_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_known_phones_settle_a_doubt(read):
    assert shown(read("a x\nb 1 y\n", is_phone={"x", "y"}.__contains__))[1] == "b||y"
    assert shown(read("a x\nb 1 y\n", is_phone={"x", "y", "1"}.__contains__))[1] == "b||1 y"


def test_a_word_with_a_space_gives_no_phone(read, caplog):
    assert shown(read("a\tx y\nnew york\tx y\nb\ty\n")) == ["a||x y", "b||y"]
    assert ':2: "new york" has a space' in caplog.text


def test_most_words_may_have_spaces(read):
    assert shown(read("an\ta n\nan ninh\ta n n i\nan toan\ta n t w a n\n")) == ["an||a n"]


@pytest.mark.parametrize("line", ["{},x y", "{};x y", '"{}","x y"', "{}, x y"])
def test_a_spreadsheets_separator_is_named(read, line):
    with pytest.raises(InputError, match=r"words.dict:1: the words are followed by .*tabs"):
        read("\n".join(map(line.format, "abc")))


def test_one_word_in_a_code_page_does_not_refuse_a_dictionary(read, caplog):
    lines = b"".join(b"W%d  AH\r\n" % number for number in range(1000))
    assert len(read(lines + b"D\xc9J\xc0  D EY\r\n")) == 1000
    assert ":1001: " in caplog.text and "--encoding" in caplog.text
    with pytest.raises(InputError, match="--encoding"):
        read(b"A  AH\nD\xc9J\xc0  D EY\n")


MFA = "<eps>\tsil\n<unk>\tspn\nsp\tsp\na\t0.5\t0.2\t1.5\t0.75\tx\na\ty\n"
MFA += "b\t0.25\tx\nb\t0.5\tx\nc\tx y\n"


def test_a_dict_directory_keeps_the_numbers(read, tmp_path):
    write_dict_dir_of(tmp_path / "dict", read(MFA))
    found = read_dict_dir(tmp_path / "dict")
    assert (found.silence_sets, found.speech_sets) == ([["SIL"], ["spn"]], [["x"], ["y"]])
    assert Pronunciation("a", ("x",), 0.5, (0.2, 1.5, 0.75)) in found.lexicon
    assert Pronunciation("b", ("x",), 0.5, (0.5, 1, 1)) in found.lexicon
    assert found.sentence_silence == SentenceSilence(0.5, 1, 1)


@pytest.mark.parametrize("text", [MFA, "a x\na y\nb x\nc x y\nc y\nd y\n"])
def test_the_order_of_lines_changes_nothing(read, tmp_path, text):
    write_dict_dir_of(tmp_path / "dict", read(text))
    for path in (tmp_path / "dict").glob("*prob.txt"):
        path.unlink()
    (tmp_path / "dict/lexiconp.txt").unlink(missing_ok=True)
    lines = [
        "<UNK> SIL",
        *(line for line in text.splitlines() if not line.startswith(("<unk>", "sp"))),
    ]
    results = []
    for seed in range(4):
        random.Random(seed).shuffle(lines)
        (tmp_path / "dict/lexicon.txt").write_text("\n".join(lines))
        found = read_dict_dir(tmp_path / "dict")
        write_lang(tmp_path / "lang", plan_lang(found, "<UNK>", LangOptions()))
        files = {p: p.read_bytes() for p in (tmp_path / "lang").rglob("*") if p.is_file()}
        results.append((files, likeliest_phones(found.lexicon)))
    assert all(result == results[0] for result in results)
