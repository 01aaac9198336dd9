import numpy as np
import pytest
import soundfile

from pyhmm.corpus.data_dir import DataDir, write_data_dir
from pyhmm.formats.kaldi.table import read_matrix, read_table

KEYS = ["a-1", "a-2", "a-3", "b-1", "b-2", "c-1"]


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf/mfcc.conf").write_text("--use-energy=false\n")
    (tmp_path / "conf/fbank.conf").write_text("--dither=0\n")
    for index, key in enumerate(KEYS):
        samples = np.random.default_rng(index).normal(0, 0.1, 16000 - 1600 * index)
        soundfile.write(f"{key} é.wav", samples, 16000)
    tables = {
        "utt2spk": {key: key[0] for key in KEYS},
        "wav.scp": {key: f"{key} é.wav" for key in KEYS} | {"b-1": "cat 'b-1 é.wav' |"},
        "text": {key: f"word {key}" for key in KEYS},
        "utt2noise": {key: f"n{key[-1]}" for key in KEYS},
        "spk2gender": {"a": "f", "b": "m", "c": "f"},
    }
    return write_data_dir(tmp_path / "data", tables)


def features(folder="data"):
    return dict(read_table(f"scp:{folder}/feats.scp", read_matrix))


def append(path, text):
    path.write_text(path.read_text() + text)


def test_every_script_runs(data, script, tmp_path):
    for words in [
        "steps/make_fbank.sh data",
        "steps/make_mfcc.sh --nj 2 data exp/log mfcc",
        "steps/compute_cmvn_stats.sh data exp/log mfcc",
        "utils/copy_data_dir.sh --utt-prefix x- --spk-prefix x- data copy",
        "utils/combine_data.sh both data copy",
        "utils/subset_data_dir.sh --last both 7 some",
        "utils/fix_data_dir.sh some",
        "utils/split_data.sh some 2",
        "utils/validate_data_dir.sh some/split2/1",
    ]:
        script(*words.split(), cwd=tmp_path)
    part = DataDir.read("some/split2/1")
    assert part.tag("gender") == dict.fromkeys(["c-1", "x-a-1", "x-a-2", "x-a-3"], "f")
    assert part.tag("noise")["x-a-2"] == "n2" and part.table("utt2uniq")["x-a-2"] == "a-2"
    assert [path.name for path in (part.path / "conf").iterdir()] == ["mfcc.conf"]
    np.testing.assert_array_equal(features(part.path)["x-a-2"], features()["a-2"])
    assert (tmp_path / "mfcc/raw_mfcc_data.2.ark").exists()


def test_features_do_not_depend_on_jobs(data, cli):
    outputs = []
    for jobs in (1, 8):
        cli("make-mfcc", "--nj", jobs, "data")
        outputs.append(cli("copy-feats", "scp:data/feats.scp", "ark,t:-").stdout)
    assert outputs[0] == outputs[1] and outputs[0].startswith("a-1  [\n")
    assert data.table("utt2num_frames")["a-2"] == "88" and data.table("utt2dur")["a-2"] == "0.9"


def test_segments(data, cli):
    cli("make-fbank", "--compress", "false", "data")
    segments = {"s1": "b-1 0.2 0.5", "s2": "a-1 0.5 -1", "s3": "b-1 0.4 0.9", "s4": "a-1 0 0.05"}
    tables = {"utt2spk": dict.fromkeys(segments, "s"), "segments": segments}
    cut = write_data_dir(data.path.with_name("cut"), tables | {"wav.scp": data.table("wav.scp")})
    assert "skipped s4" in cli("make-fbank", "--compress", "false", "cut").stderr
    whole, parts = features(), features("cut")
    expected = {"s1": whole["b-1"][20:48], "s2": whole["a-1"][50:], "s3": whole["b-1"][40:]}
    assert list(parts) == list(expected)
    for key, matrix in expected.items():
        np.testing.assert_allclose(parts[key], matrix, atol=1e-4)
    cli("combine-data", "both", "cut", "data")
    assert DataDir.read("both").table("segments")["a-2"] == "a-2 0 0.9"
    (cut.path / "segments").write_text("".join(f"{key} a-1 200 500\n" for key in segments))
    assert "in seconds" in cli("make-fbank", "cut", check=False).stderr


@pytest.mark.parametrize("fault", ["No such file", "truncated", "8000 Hz"])
def test_bad_audio_gets_one_line(data, cli, tmp_path, fault):
    path = tmp_path / "a-2 é.wav"
    if fault == "truncated":
        path.write_bytes(path.read_bytes()[:5000])
    elif fault == "8000 Hz":
        soundfile.write(path, np.zeros(8000), 8000)
    else:
        path.unlink()
    result = cli("make-mfcc", "data", check=False)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and "wav.scp:2: a-2 é.wav: " in line and fault in line
    assert not (data.path / "feats.scp").exists()


def test_validate_lists_everything_and_fix_repairs_it(data, cli):
    original = "c-1 last\na-1 one\na-1 two\nb-1 x\nb-2 y\na-3 z\nghost boo\n"
    (data.path / "text").write_text(original)
    append(data.path / "utt2spk", "lonely\n")
    (data.path / "spk2gender").write_text("a f\nb m\n")
    result = cli("validate-data-dir", "--no-feats", "data", check=False)
    places = [line.split(": ")[2] for line in result.stderr.splitlines() if ": error: " in line]
    expected = ["text:3", "text:7", "utt2spk:2", "utt2spk:6", "utt2spk:7"]
    assert result.returncode == 1 and sorted(places) == [f"data/{place}" for place in expected]
    for _ in range(2):
        cli("fix-data-dir", "data")
    assert cli("validate-data-dir", "--no-feats", "data").stderr.count("\n") == 1
    assert (data.path / "text").read_text() == "a-1 one\na-3 z\nb-1 x\nb-2 y\n"
    assert (data.path / ".backup/text").read_text() == original


def test_fix_does_not_empty_a_directory(data, cli):
    (data.path / "text").write_text("other words\n")
    assert "nothing was changed" in cli("fix-data-dir", "data", check=False).stderr
    assert DataDir.read("data").utterances == KEYS


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("data 2", "a-3 c-1"),
        ("--first data 2", "a-1 a-2"),
        ("--shortest data 2", "b-2 c-1"),
        ("--per-spk data 1", "a-1 b-1 c-1"),
        ("--speakers data 2", "b-1 b-2 c-1"),
        ("--spk-list list data", "b-1 b-2"),
        ("--utt-list list data", "a-2"),
    ],
)
def test_subsets(data, cli, tmp_path, words, expected):
    (tmp_path / "list").write_text("b\na-2 anything\n")
    cli("make-mfcc", "data")
    cli("subset-data-dir", *words.split(), "out")
    cli("validate-data-dir", "out")
    assert list(DataDir.read("out").tag("noise")) == expected.split()


def test_combine_refuses_what_does_not_belong_together(data, cli):
    cli("copy-data-dir", "data", "same")
    cli("copy-data-dir", "--utt-prefix", "x", "data", "other")
    for command, folder in [("make-mfcc", "data"), ("make-mfcc", "same"), ("make-fbank", "other")]:
        cli(command, folder)
    assert "--utt-prefix" in cli("combine-data", "out", "data", "same", check=False).stderr
    assert "made with fbank" in cli("combine-data", "out", "data", "other", check=False).stderr
