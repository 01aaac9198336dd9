"""steps/decode_isolated.sh on planted words."""

import shutil

import numpy as np
import pytest

from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.corpus.dictionary import write_dict_dir
from pyhmm.corpus.sound import Sound
from pyhmm.formats.kaldi.table import encode_matrix, table_writer
from tests import planted

WORDS = {**planted.WORDS, "SEEDY": "c d", "DAB": "d a b"}  # a homophone, and an untrained word
SENTENCES = {"u1": "AB SEEDY DAB", "u2": "BAD CD", "u3": "CAB", "u4": "DC BC AB SEEDY"}


def write_spoken(folder, sentences):
    """Planted features, and audio that is loud during their words."""
    rng, wavs = np.random.default_rng(1), {}
    folder.mkdir()
    with table_writer(f"ark,scp:{folder}/feats.ark,{folder}/feats.scp", encode_matrix) as archive:
        for key, sentence in sentences.items():
            parts = [rng.normal(size=(40, planted.DIM))]
            for word in sentence.split():
                tokens = [planted.plain(rng, None, p, None, {}) for p in WORDS[word].split()]
                parts += [np.concatenate(tokens), rng.normal(size=(40, planted.DIM))]
            archive.write(key, np.concatenate(parts).astype(np.float32))
            gains = np.concatenate(
                [[0.1 if n % 2 else 0.001] * len(p) for n, p in enumerate(parts)]
            )
            wavs[key] = str(folder / f"{key}.wav")
            Sound(rng.normal(0, gains.repeat(80)), 8000).write(folder / f"{key}.wav")
    write_data_dir(
        folder, {"utt2spk": dict.fromkeys(wavs, "s"), "text": sentences, "wav.scp": wavs}
    )


@pytest.fixture(scope="module")
def task(tmp_path_factory):
    folder = tmp_path_factory.mktemp("isolated")
    write_dict_dir(folder / "dict", [(word, phones.split()) for word, phones in WORDS.items()])
    planted.run("prepare-lang", folder / "dict", "<UNK>", folder / "tmp", folder / "lang")
    planted.write_set(folder / "train", 60, 0)
    paths = (folder / name for name in ("train", "lang", "mono"))
    planted.run("train-mono", *planted.RAW, *planted.BRIEF, "--totgauss", 30, *paths)
    write_spoken(folder / "test", SENTENCES)
    (folder / "sentences").write_text("".join(f"{text}\n" for text in SENTENCES.values()))
    for order in (3, 4):
        planted.run(
            "estimate-ngram", "--order", order, folder / "sentences", folder / f"{order}.lm"
        )
    return folder


@pytest.fixture
def decode(cli, task, tmp_path):
    def run(*options, data=task / "test", lang=task / "lang", check=True):
        return cli("decode-isolated", *options, lang, task / "mono", data, tmp_path, check=check)

    return run


def test_homophones_are_right_under_the_uniform_model(script, task, decode, tmp_path):
    result = script("steps/decode_isolated.sh", "--nbest", 3, "lang", "mono", "test", "d", cwd=task)
    line = "%ACC 100.00 [ 0 errors / 10 ] %MISS 0.00 [ 0 / 10, 0 not in the lexicon ]\n"
    assert (task / "d/results").read_text() == line and line in result.stdout + result.stderr
    assert (task / "d/hyp.txt").read_text().startswith("u1 AB CD DAB\n")
    rows = [row.split() for row in (task / "d/nbest").read_text().splitlines()]
    assert len(rows) == 30 and rows[3][:2] + rows[3][6:] == ["u1", "2", "CD", "SEEDY"]
    assert float(rows[3][5]) > float(rows[4][5]) > float(rows[5][5])
    decode("--nbest", 3, "--nj", 1)
    assert (tmp_path / "nbest").read_text() == (task / "d/nbest").read_text()


def test_the_trigram_tells_homophones_apart(task, decode, tmp_path):
    decode("--lm", task / "3.lm", "--lm-weight", 1)
    assert (tmp_path / "hyp.txt").read_text() == (task / "test/text").read_text()


def test_homophones_are_wrong_under_a_language_model(decode, tmp_path):
    unigrams = "".join(f"-1 {word}\n" for word in WORDS if word != "SEEDY")
    (tmp_path / "lm").write_text(f"\\data\\\nngram 1=7\n\\1-grams:\n{unigrams}\\end\\\n")
    assert "lacks 1 of" in decode("--lm", tmp_path / "lm").stderr
    assert (tmp_path / "results").read_text().startswith("%ACC 80.00 [ 2 errors / 10 ] %MISS 0.00")


def test_one_word_needs_neither_audio_nor_text(decode, tmp_path):
    write_spoken(tmp_path / "data", {"a": "DAB", "b": "BC"})
    decode("--one-word", "true", data=tmp_path / "data")
    assert (tmp_path / "results").exists()
    for name in ("wav.scp", "text"):
        (tmp_path / "data" / name).unlink()
    assert "--one-word true" in decode(data=tmp_path / "data", check=False).stderr
    decode("--one-word", "true", data=tmp_path / "data")
    assert (tmp_path / "hyp.txt").read_text() == "a DAB\nb BC\n"
    assert not (tmp_path / "results").exists()


def test_an_utterance_without_speech_has_an_empty_hypothesis(decode, tmp_path):
    write_spoken(tmp_path / "data", {"a": "", "b": "BC"})
    assert "no word was found in 1 " in decode(data=tmp_path / "data").stderr
    assert (tmp_path / "hyp.txt").read_text().split() == ["a", "b", "BC"]


def test_bad_input_gets_one_line(task, decode, tmp_path):
    (tmp_path / "lm").write_text("\\data\\\nngram 1=1\n\\1-grams:\n-1 ab\n\\end\\\n")
    write_spoken(tmp_path / "long", {"a": "BAD " * 60})
    lang = shutil.copytree(task / "lang", tmp_path / "lang")
    (lang / "phones/align_lexicon.int").write_text("1 1 999\n")
    for result, cause in (
        (decode("--lm", task / "4.lm", check=False), "give a trigram"),
        (decode("--lm", tmp_path / "lm", check=False), "letter case"),
        (decode("--lm", tmp_path / "absent", check=False), "absent"),
        (decode("--candidates", 0, check=False), "above 0"),
        (decode("--transform-dir", tmp_path, check=False), "fMLLR"),
        (decode("--one-word", "true", data=tmp_path / "long", check=False), "cut it into words"),
        (decode(lang=lang, check=False), "phone 999"),
    ):
        assert result.returncode and cause in result.stderr and result.stderr.count("\n") == 1
