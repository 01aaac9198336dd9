"""Each kind of text file, in each form, gives what the clean file gives."""

import dataclasses
import subprocess
from pathlib import Path

import pytest

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.dictionary import read_dict_dir
from pyhmm.corpus.lexicon import read_lexicon
from pyhmm.corpus.sentences import read_vocabulary
from pyhmm.corpus.tag_questions import read_tag_questions
from pyhmm.errors import InputError
from pyhmm.features.options import MfccOptions
from pyhmm.formats.arpa import read_arpa
from pyhmm.formats.htk.config import read_config
from pyhmm.formats.htk.dictionary import read_dictionary
from pyhmm.formats.htk.grammar import read_network
from pyhmm.formats.htk.labels import read_mlf
from pyhmm.formats.kaldi.options import read_options
from pyhmm.formats.text import ENCODING_VARIABLE
from pyhmm.scoring.transcripts import read_transcripts
from tests.real_files.forms import FORMS, write_files

UTILS = Path(__file__).parents[2] / "utils"
LEXICON = "café k a f é\ncafé k a f\noù u\n"
ARPA = (
    "\\data\\\nngram 1=3\nngram 2=2\n\n\\1-grams:\n{}\n\\2-grams:\n{}\n\\end\\\n",
    "-99 <s> -0.5\n-0.5 café -0.25\n-0.7 </s>\n",
    "-0.1 <s> café\n-0.2 café </s>\n",
)
ENTRIES = '"*/é1.lab"\n0 100 café -1.5\n100 200 où\n.\n', '"*/u2.lab"\nx\n.\n'


def backwards(text):
    return "".join(reversed(text.splitlines(keepends=True)))


def data_dir(folder):
    data = DataDir.read(folder)
    tags = {name: data.tag(name) for name in data.tag_names()}
    return list(data.speaker_of.items()), data.segments, data.transcripts(), tags, data.split(2)


def dict_dir(folder):
    found = read_dict_dir(folder)
    return set(found.lexicon), sorted(found.speech_sets), found.optional_silence


def arpa(folder):
    model = read_arpa(folder / "f")
    return {
        tuple(model.vocabulary[word] for word in words): numbers
        for order in model.orders
        for words, *numbers in zip(order.words, order.log_probs, order.backoffs, strict=True)
    }


def questions(folder):
    columns = {"snr": ["5", "20"], "noise": ["rain", "café"]}
    return sorted((q.text, q.answers.tolist()) for q in read_tag_questions(folder / "f", columns))


def step_config(folder):
    parser = Parser("step", "")
    parser.job_options()
    args = parser.parse(["--config", str(folder / "f")])
    return args.nj, args.cmd


def shell_config(folder):
    script = 'nj=1 tags=; . "$0" --config f; printf "%s|%s" "$nj" "$tags"'
    call = ["bash", "-c", script, UTILS / "parse_options.sh"]
    result = subprocess.run(call, cwd=folder, capture_output=True, check=True)
    return result.stdout, result.stderr


# The clean files, how they are read, and the files in another order where reversing will not do.
KINDS = {
    "data directory": (
        {
            "utt2spk": "13_1 13\n1_2 1\n1_4 1\né_1 é\n",
            "text": "13_1 café où\n1_2 où\n1_4\né_1 x y\n",
            "segments": "13_1 a 0 1.5\n1_2 a 1.5 2\n1_4 é 0 1\né_1 é 1 -1\n",
        },
        data_dir,
    ),
    "tags": (
        {
            "utt2spk": "a é\nb u\n",
            "text": "a\nb\n",
            "utt2noise": "a a café\nb rain\n",
            "spk2gender": "u m\né f\n",
        },
        data_dir,
    ),
    "tag questions": ({"f": "noise = café\nsnr <= 10\n"}, questions),
    "transcripts": ({"f": "u café où\né x\n"}, lambda p: read_transcripts(str(p / "f"))),
    "dict directory": (
        {
            "lexicon.txt": LEXICON,
            "nonsilence_phones.txt": "a\nf\nk\nu é\n",
            "silence_phones.txt": "SIL\n",
            "optional_silence.txt": "SIL\n",
        },
        dict_dir,
    ),
    "lexicon with probabilities": (
        {"lexiconp.txt": "café 0.5 k a\noù 1 u\n"},
        lambda p: set(read_lexicon(p / "lexiconp.txt")),
    ),
    "HTK dictionary": (
        {"f": "café [é] 0.5 k a\noù u\n"},
        lambda p: {dataclasses.replace(entry, line=0) for entry in read_dictionary(p / "f")},
    ),
    "ARPA": (
        {"f": ARPA[0].format(*ARPA[1:])},
        arpa,
        {"f": ARPA[0].format(*map(backwards, ARPA[1:]))},
    ),
    "MLF": (
        {"f": "#!MLF!#\n" + "".join(ENTRIES)},
        lambda p: {entry.name: entry for entry in read_mlf(p / "f")},
        {"f": "#!MLF!#\n" + "".join(ENTRIES[::-1])},
    ),
    "grammar": (
        {"f": "$a = café | où;\n$b = x;\n( < $a > [ $b ] )\n"},
        lambda p: read_network(p / "f"),
        {"f": "$b = x;\n$a = café | où;\n( < $a > [ $b ] )\n"},
    ),
    "word network": (
        {"f": "N=2 L=1\nI=0 W=café\nI=1 W=où\nJ=0 S=0 E=1\n"},
        lambda p: read_network(p / "f"),
        {"f": "N=2 L=1\nI=1 W=où\nI=0 W=café\nJ=0 S=0 E=1\n"},
    ),
    "feature config": (
        {"f": "--num-ceps=10 # café\n--dither=0.5\n"},
        lambda p: read_options(MfccOptions, p / "f"),
    ),
    "HTK config": (
        {"f": "TARGETKIND = MFCC_0 # café\nHPARM: NUMCEPS = 10\n"},
        lambda p: {(s.module, s.name, s.value) for s in read_config(p / "f").settings},
    ),
    "step config": ({"f": "nj=3 # a note\ncmd=café.pl\n"}, step_config),
    "shell config": ({"f": "nj=3 # café\ntags=snr\n"}, shell_config),
}


@pytest.fixture(autouse=True)
def no_encoding(monkeypatch):
    monkeypatch.setenv(ENCODING_VARIABLE, "")


@pytest.fixture
def read(tmp_path):
    def read_kind(kind, form=str.encode, texts=None):
        clean, reader, *_ = KINDS[kind]
        return reader(write_files(tmp_path, texts or clean, form))

    return read_kind


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_forms(read, kind, form):
    assert read(kind, FORMS[form]) == read(kind)


@pytest.mark.parametrize("kind", KINDS)
def test_unsorted_lines(read, kind):
    clean, _, *given = KINDS[kind]
    unsorted = given[0] if given else {name: backwards(text) for name, text in clean.items()}
    assert read(kind, texts=unsorted) == read(kind)


@pytest.mark.parametrize("kind", KINDS)
def test_a_legacy_encoding_is_read_and_utf8_still_is(read, kind, monkeypatch):
    clean = read(kind)
    monkeypatch.setenv(ENCODING_VARIABLE, "cp1252")
    assert read(kind, lambda text: text.encode("cp1252")) == read(kind) == clean


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "shell config"])
def test_a_legacy_encoding_is_named(read, kind):
    with pytest.raises(InputError, match=r":\d+: .*add --encoding cp1252"):
        read(kind, lambda text: text.encode("cp1252"))


def test_htk_escapes_in_a_legacy_encoding(read, monkeypatch):
    escaped = {"f": KINDS["MLF"][0]["f"].replace("café", "caf\\351")}
    with pytest.raises(InputError, match="--encoding"):
        read("MLF", texts=escaped)
    monkeypatch.setenv(ENCODING_VARIABLE, "cp1252")
    assert read("MLF", texts=escaped) == read("MLF")


@pytest.mark.parametrize(
    "text",
    [
        "café k a f é\ncafé(2) k a f\noù u\n",
        "café(1) k a f é\ncafé k a f\noù u\noù(2) u\n",
        ";;; CMU's kind\n;; Sphinx's\n## too\n# a plain note\n#\n" + LEXICON,
        "café k a f é # French\ncafé k a f #short\noù u\n",
    ],
)
def test_lexicon_variants_and_comments(tmp_path, text):
    write_files(tmp_path, {"clean": LEXICON, "theirs": text})
    assert read_lexicon(tmp_path / "theirs") == read_lexicon(tmp_path / "clean")
    assert read_vocabulary(tmp_path / "theirs") == {"café", "où"}


@pytest.mark.parametrize(
    "prose",
    [
        "Made by hand.\nngram 1=7\n",
        "The format is:\n\\1-grams:\np_1 wd_1\n\\end\\\nBeginning of data mark: \\data\\\n\n",
    ],
)
def test_prose_before_arpa_data(read, prose):
    assert read("ARPA", lambda text: (prose + text).encode()) == read("ARPA")


def test_the_prose_of_an4s_model(read, shared):
    text = (shared / "data/an4/etc/an4.lm").read_text()
    bare = text[text.rindex("\n\\data\\") :]
    assert len(bare) < len(text) - 1
    assert read("ARPA", texts={"f": text}) == read("ARPA", texts={"f": bare})
