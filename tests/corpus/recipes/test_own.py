import gzip

import numpy as np
import pytest
import soundfile

from pyhmm.corpus.data_dir import DataDir, write_data_dir
from pyhmm.corpus.dictionary import read_dict_dir
from pyhmm.corpus.lexicon import Pronunciation
from pyhmm.corpus.sound import read_speech
from pyhmm.formats.arpa import read_arpa


@pytest.fixture
def home(tmp_path):
    folder = tmp_path / "my corpus"
    (folder / "audio").mkdir(parents=True)
    soundfile.write(folder / "audio/a.wav", np.zeros(800), 8000)
    return folder


def write_set(path, speakers, wav="audio/a.wav"):
    speaker_of = {f"s{s}-{n}": f"s{s}" for s in speakers for n in range(4)}
    tables = {
        "utt2spk": speaker_of,
        "wav.scp": dict.fromkeys(speaker_of, wav),
        "text": dict.fromkeys(speaker_of, "yes maybe no"),
        "feats.scp": dict.fromkeys(speaker_of, "old.ark:1"),
        "spk2gender": dict.fromkeys(speaker_of.values(), "f"),
    }
    write_data_dir(path, tables)


def prepare(cli, home, check=True):
    return cli("prepare-own", "--corpus-dir", home, home.parent / "out", check=check).stderr


def read_sets(home):
    return [DataDir.read(home.parent / "out/data" / name) for name in ("train", "dev", "test")]


def test_one_data_directory_and_a_lexicon_are_enough(cli, home):
    write_set(home, range(10))
    (home / "lexicon.txt").write_text("yes y eh s\nno n ow\nnever n eh v er\n")
    messages = prepare(cli, home)
    assert all(note in messages for note in ("no dev set", "no test set", "no lm.arpa", "8000 Hz"))
    sets, out = read_sets(home), home.parent / "out"
    assert [len(data.utterances_of) for data in sets] == [8, 1, 1]
    assert len({speaker for data in sets for speaker in data.utterances_of}) == 10
    assert set(sets[1].tag("gender").values()) == {"f"}
    assert not (out / "data/train/feats.scp").exists()
    assert "--sample-frequency=8000" in (out / "conf/mfcc.conf").read_text()
    words = set(read_arpa(out / "data/local/lm.arpa").vocabulary)
    assert words == {"<s>", "</s>", "<UNK>", "yes", "no", "never"}


@pytest.mark.parametrize(
    ("name", "text", "silence"),
    [
        ("lexicon.txt", "<eps>\tsil\nyes\t0.5\t0.2\t1.5\t0.75\ty s\nno\tn\n", (0.2, 1.5, 0.75)),
        ("lexicon.txt", "<s> [] sil\nyes [Yes] 0.5 y s sp\nno n sp\nsp sp\n", ()),
        ("lexiconp.txt", "yes 0.5 y s\nno 1 n\n", ()),
    ],
)
def test_a_lexicon_keeps_its_probabilities(cli, home, name, text, silence):
    write_set(home, range(10))
    (home / name).write_text(text)
    prepare(cli, home)
    found = read_dict_dir(home.parent / "out/data/local/dict")
    assert found.speech_sets == [["n"], ["s"], ["y"]]
    assert Pronunciation("yes", ("y", "s"), 0.5, silence) in found.lexicon


def test_with_one_speaker_utterances_are_held_out(cli, home):
    write_set(home / "train", [1])
    (home / "lexicon.txt").write_text("yes y eh s\n")
    prepare(cli, home)
    assert [len(data.utterances) for data in read_sets(home)] == [2, 1, 1]


@pytest.mark.parametrize("named", [".", "data"])
def test_a_kaldi_recipe_folder_is_taken_as_it_is(cli, home, named):
    for number, name in enumerate(("train", "dev", "test")):
        write_set(home / "data" / name, [number], wav="cat audio/a.wav |")
    files = {
        "data/local/dict/lexiconp.txt": "yes 1.0 y\n<unk> 1.0 spn\n",
        "data/local/dict/nonsilence_phones.txt": "y\n",
        "data/local/dict/silence_phones.txt": "sil\nspn\n",
        "data/local/dict/optional_silence.txt": "sil\n",
        "conf/mfcc.conf": "--num-ceps=10\n",
    }
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    (home / "data/local/lm.arpa.gz").write_bytes(gzip.compress(b"their model"))
    out = home.parent / "out"
    cli("prepare-own", "--corpus-dir", home / named, out)
    assert [list(data.utterances_of) for data in read_sets(home)] == [["s0"], ["s1"], ["s2"]]
    assert len(next(read_speech(read_sets(home)[0])).samples) == 800
    assert (out / "data/local/lm.arpa").read_text() == "their model"
    assert (out / "conf/mfcc.conf").read_text() == "--num-ceps=10\n"
    lexicon = {entry.word: entry.phones for entry in read_dict_dir(out / "data/local/dict").lexicon}
    assert lexicon["<UNK>"] == ("spn",)
    assert all((home / name).read_text() == text for name, text in files.items())


def test_what_is_missing_is_named(cli, home):
    assert "no training data found" in prepare(cli, home, check=False)
    write_set(home / "data/train", range(3))
    assert "no dictionary found" in prepare(cli, home, check=False)
    (home / "data/train/text").write_text("s0-0 yes\n")
    assert 'text: nothing is given for "s0-1"' in prepare(cli, home, check=False)


def test_the_corpus_is_never_written_over(cli, home):
    write_set(home / "data/train", range(3))
    assert "written over" in cli("prepare-own", "--corpus-dir", home, home, check=False).stderr
