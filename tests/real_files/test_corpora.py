"""Whole corpora: unusual ids, names, case and silence, through the steps that they could upset."""

import re
import shutil

import numpy as np
import pytest
import soundfile

from pyhmm.corpus.data_dir import DataDir, write_data_dir
from pyhmm.formats.kaldi.table import read_matrix, read_table
from tests import planted
from tests.real_files.forms import contents, write_files
from tests.real_files.test_audio_forms import sound

SPEAKERS = dict(zip([f"s{n}" for n in range(6)], ["1", "13", "2", "21", "3", "30"], strict=True))


def renamed(source, target):
    """Ids such as 1_2 and 13_1, which sort otherwise than their speakers do."""
    data = DataDir.read(source)
    name = {u: f"{SPEAKERS[s]}_{int(u[3:])}" for u, s in data.speaker_of.items()}
    tables = {n: {name[u]: v for u, v in data.table(n).items()} for n in ("text", "feats.scp")}
    speaker_of = {name[u]: SPEAKERS[s] for u, s in data.speaker_of.items()}
    write_data_dir(target, tables | {"utt2spk": speaker_of})


def test_speaker_ids_need_not_prefix_utterance_ids(tmp_path):
    clean, odd = tmp_path / "clean", tmp_path / "odd $(touch ran) é"
    planted.write_speakers(clean)
    shutil.copytree(clean / "test_lang", odd / "test_lang")
    errors, transforms = [], []
    for name in ("train", "test"):
        renamed(clean / name, odd / name)
    for folder in (clean, odd):
        speech = folder / "train", clean / "lang"
        planted.run("align-si", "--nj", 3, *speech, clean / "mono", folder / "ali")
        brief = "--num-iters", 4, "--max-iter-inc", 2, "--realign-iters", 2, "--fmllr-iters", "1 3"
        planted.run("train-sat", *brief, 30, 30, *speech, folder / "ali", folder / "sat")
        errors.append(planted.word_errors(folder, folder / "sat", "--nj", 2))
        files = (folder / "sat/decode").glob("trans.*")
        transforms.append({s: m for f in files for s, m in read_table(f, read_matrix)})
    assert errors[0] == errors[1]
    for speaker, other in SPEAKERS.items():
        np.testing.assert_allclose(transforms[1][other], transforms[0][speaker], atol=0.01)


def write_corpus(folder, recordings, text="yes no"):
    """`recordings` gives each utterance's samples and rate; its speaker comes before the _."""
    folder.mkdir()
    for key, (samples, rate) in recordings.items():
        soundfile.write(folder / f"{key}.wav", samples, rate)
    tables = {
        "utt2spk": {key: key.split("_")[0] for key in recordings},
        "wav.scp": {key: str(folder / f"{key}.wav") for key in recordings},
        "text": dict.fromkeys(recordings, text),
    }
    write_data_dir(folder, tables)
    return write_files(folder, {"lexicon.txt": "yes y\nno n\n", "options": "--dither=0\n"})


def test_features_and_statistics_of_such_speakers(cli, tmp_path):
    results = []
    for number, ids in enumerate((["a_2", "a_4", "b_1"], ["1_2", "1_4", "13_1"])):
        recordings = {key: (sound() / n, 16000) for n, key in enumerate(ids, 1)}
        data = write_corpus(tmp_path / str(number), recordings)
        cli("make-mfcc", "--nj", 1, "--mfcc-config", data / "options", data)
        cli("compute-cmvn-stats", data)
        cli("validate-data-dir", data)
        results.append([m for _, m in read_table(f"scp:{data}/cmvn.scp", read_matrix)])
    np.testing.assert_array_equal(*results)


@pytest.mark.filterwarnings("error")
def test_a_silent_speaker_and_a_short_file_through_training(cli, tmp_path):
    recordings = {f"a_{n}": (np.roll(sound(), 900 * n), 16000) for n in range(4)}
    recordings |= {"z_1": (np.zeros(8000), 16000), "y_1": (np.zeros(9), 16000)}
    data = write_corpus(tmp_path / "d", recordings)
    cli("make-mfcc", "--nj", 1, "--mfcc-config", data / "options", data)
    cli("compute-cmvn-stats", data)
    planted.write_dict_dir(tmp_path / "dict", [("yes", ["y"]), ("no", ["n"])])
    cli("prepare-lang", tmp_path / "dict", "<UNK>", tmp_path / "tmp", tmp_path / "lang")
    options = "--num-iters", 3, "--totgauss", 20, "--nj", 1, "--cmvn-opts", "--norm-vars=true"
    said = cli("train-mono", *options, data, tmp_path / "lang", tmp_path / "mono").stderr
    assert "aligned 5 of 6" in said
    cli("export-features", "--format", "kaldi", tmp_path / "mono", data, tmp_path / "out")
    final = dict(read_table(f"scp:{tmp_path}/out/feats.scp", read_matrix))
    assert np.abs(final["z_1"]).max() < 0.01
    assert np.abs(planted.load_model(tmp_path / "mono").gaussians.means).max() < 10


def test_own_data_at_mixed_rates_is_resampled_to_the_lowest(cli, tmp_path):
    rates = [44100, 16000, 48000, 16000]
    data = write_corpus(tmp_path / "d", {f"a_{n}": (sound(r), r) for n, r in enumerate(rates)})
    assert (
        "2 at 16000 Hz, 1 at 44100 Hz"
        in cli("prepare-own", "--corpus-dir", data, tmp_path / "w").stderr
    )
    cli("make-mfcc", "--nj", 1, "--mfcc-config", tmp_path / "w/conf/mfcc.conf", data)
    assert set(DataDir.read(data).table("utt2num_frames").values()) == {"48"}


@pytest.mark.parametrize("text", ["YES NO", "Yes no"])
def test_another_letter_case_is_named(cli, tmp_path, text):
    data = write_corpus(tmp_path / "d", {f"a_{n}": (sound(), 16000) for n in range(3)}, text)
    lexicon = "--lexicon", data / "lexicon.txt", "--oov", "no"
    for words in (
        ("prepare-own", "--corpus-dir", data, tmp_path / "w"),
        ("estimate-ngram", *lexicon, data / "text", tmp_path / "lm"),
    ):
        result = cli(*words, check=False)
        assert result.returncode == 1
        assert f'letter case, such as "{text[:3]}" from "yes"' in result.stderr


def test_training_names_another_letter_case(cli, tmp_path):
    planted.write_lang(tmp_path)
    planted.write_set(tmp_path / "d", 6, 0)
    (tmp_path / "d/text").write_text((tmp_path / "d/text").read_text().lower())
    result = cli(
        "train-mono", *planted.RAW, tmp_path / "d", tmp_path / "lang", tmp_path / "m", check=False
    )
    assert result.returncode == 1
    assert "letter case" in result.stderr


def test_a_rare_slip_of_case_is_only_a_warning(cli, tmp_path):
    recordings = {f"a_{n}": (sound(), 16000) for n in range(3)}
    data = write_corpus(tmp_path / "d", recordings, "Yes" + " no" * 30)
    assert "3 of 93 words differ" in cli("prepare-own", "--corpus-dir", data, tmp_path / "w").stderr


def test_a_folder_name_cannot_add_a_line_to_a_script_file(cli, tmp_path):
    data = write_corpus(tmp_path / "d", {"a_1": (sound(), 16000)})
    words = "--nj", 1, "--mfcc-config", data / "options", data, data / "log", tmp_path / "x |\ny"
    assert "line break" in cli("make-mfcc", *words, check=False).stderr
    assert not (data / "feats.scp").exists()


def test_every_problem_is_listed_once_with_its_line(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("a.wav", sound(), 16000)
    texts = {
        "d/utt2spk": "a s\nb s\nc s\nd s\ne s x\nf\xa0s\n",
        "d/text": "a one\na two\nb <s>\nc\nz extra\n",
        "d/segments": "a r1 0 1\nb r1 2 1\nc r9 0 1\nd r2 0 1\n",
        "d/wav.scp": "r1 absent.wav\nr2 d/text\nr3 a.wav\n",
        "d/spk2gender": "s f\r\n",
    }
    write_files(tmp_path, texts)
    (tmp_path / "d/utt2noise").write_bytes(b"a rain\nb caf\xe9\n")
    said = cli("validate-data-dir", "--no-feats", "d", check=False).stderr
    assert sorted(re.findall(r"error: d/(\S+):", said)) == [
        *("segments:2", "segments:3", "text:2", "text:3", "text:5", "utt2noise:2"),
        *("utt2spk:4", "utt2spk:5", "utt2spk:6", "wav.scp:1", "wav.scp:2", "wav.scp:3"),
    ]
    assert "Kaldi: d/spk2gender: not plain UTF-8" in said


def test_fix_gives_the_clean_files_and_keeps_every_original(cli, tmp_path):
    texts = {"utt2spk": "a s\nb s\n", "text": "a é\nb x\n", "spk2utt": "s a b\n"}
    data, clean = write_files(tmp_path / "d", texts), contents(tmp_path / "d")
    first, second = "b\tx\r\nc y\r\na é".encode("cp1252"), "b x\na é\n".encode("utf-16")
    for version in (first, second):
        (data / "text").write_bytes(version)
        assert ".backup: text" in cli("fix-data-dir", "--encoding", "cp1252", data).stderr
    cli("fix-data-dir", data)
    assert contents(data) == clean | {".backup/text": second, ".backup/text.1": first}
