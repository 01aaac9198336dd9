"""The two sides of a call stay apart, from the audio to sclite."""

import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from pyhmm.corpus.channels import Place
from pyhmm.formats.kaldi.table import read_matrix, read_table
from pyhmm.formats.nist import CtmWord
from pyhmm.scoring.sclite import ScliteFiles
from pyhmm.scoring.systems import rover

# For the four utterances: their segments, reco2file_and_channel, and where each must come out.
LAYOUTS = {
    "letters": (
        ["x 20 30", "y 20 -1", "x 5 15", "y 5 15"],
        "x call B\ny call A\n",
        [("call", "B", 20), ("call", "A", 20), ("call", "B", 5), ("call", "A", 5)],
    ),
    "no segments": (
        None,
        "{0} two 2\n{1} two 1\n{2} one 2\n{3} one 1\n",
        [("two", "2", 0), ("two", "1", 0), ("one", "2", 0), ("one", "1", 0)],
    ),
    "channels of segments": (
        ["x 20 30 1", "x 20 30 0", "x 5 15 1", "x 5 15 0"],
        None,
        [("x", "2", 20), ("x", "1", 20), ("x", "2", 5), ("x", "1", 5)],
    ),
    "one recording for both": (
        ["x 20 30 B", "x 20 30 a", "x 5 15 1", "x 5 15 0"],
        "x call A\n",
        [("call", "B", 20), ("call", "A", 20), ("call", "B", 5), ("call", "A", 5)],
    ),
}


def rows(path):
    return [line.split() for line in path.read_text().splitlines()]


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("layout", LAYOUTS)
def test_channels_reach_sclite(layout, cli, sclite, synthetic, tmp_path):
    (segments, sides, places), lang = LAYOUTS[layout], synthetic / "lang"
    exp, said = tmp_path / "exp", rows(synthetic / "text")
    shutil.copytree(synthetic / "tri1", exp, copy_function=shutil.copyfile)
    exp.chmod(0o755)
    decode, keys = write(exp / "decode", {}), [row[0] for row in said]
    shutil.copyfile(exp / "lat.1.gz", decode / "lat.1.gz")
    files = {"text": (synthetic / "text").read_text()}
    files["utt2spk"] = "".join(f"{key} {key}\n" for key in keys)
    if segments:
        files["segments"] = "".join(f"{k} {s}\n" for k, s in zip(keys, segments, strict=True))
    if sides:
        files["reco2file_and_channel"] = sides.format(*keys)
    data, place_of = write(tmp_path / "data", files), dict(zip(keys, places, strict=True))
    expected = sorted(
        (*place_of[key][:2], round(place_of[key][2] + float(start), 2), word)
        for key, _, start, _, word in rows(exp / "words.ctm")
    )

    def timed(path):
        return [(row[0], row[1], float(row[2]), row[4]) for row in rows(path)]

    cli("get-ctm", data, lang, decode)
    assert timed(decode / "score_12/data.ctm") == expected
    weights = ["--min-lmwt", 12, "--max-lmwt", 12, "--word-ins-penalty", "0.0"]
    cli("score", *weights, data, lang, decode)
    assert timed(decode / "scoring_sclite/hyp.ctm") == expected
    stm = rows(decode / "scoring_sclite/ref.stm")
    assert [(row[0], row[1], float(row[3])) for row in stm] == sorted(places)

    cli("get-train-ctm", data, lang, exp)
    inputs = ["-r", decode / "scoring_sclite/ref.stm", "stm", "-h", exp / "ctm", "ctm"]
    table = subprocess.check_output([*sclite, *inputs, "-o", "rsum", "stdout"], text=True)
    (total,) = (line.replace("|", " ").split() for line in table.splitlines() if "Sum" in line)
    assert total[1:8] == ["4", "21", "21", "0", "0", "0", "0"]


@pytest.mark.parametrize("second_start", [11.0, 10.5])
def test_no_word_strays_into_another_segment(second_start, sclite, tmp_path):
    references = {"u1": ("a", "b"), "u2": ("c",), "u3": ("d",), "u4": ("e",)}
    hypotheses = {"u1": ("a", "b"), "u2": ("c",), "u4": ("e",)}
    places = {
        "u1": Place("call", "B", 10, 11),
        "u2": Place("call", "B", second_start, 12),
        "u3": Place("call", "A", 10, 12),  # a side in which nothing is heard
        "u4": Place("Call;", "A", 0, 1),
    }
    times = {
        key: [CtmWord(key, "1", 1.2 * n, 0.5, word, 0.9) for n, word in enumerate(words)]
        for key, words in hypotheses.items()
    }
    systems = {t: ScliteFiles(tmp_path / t, references, hypotheses, {}, places) for t in "ab"}
    for files in systems.values():
        files.write_ctm(times)
    for files in (systems["a"], rover(systems, tmp_path / "rover")):
        errors = files.check(sclite, ["ctm"], "title")
        assert (errors.deletions, errors.insertions, errors.substitutions) == (1, 0, 0)
        assert [row[1] for row in rows(files.folder / "hyp.ctm") if row[4] != "e"] == ["B"] * 3


def test_convert_ctm(script, tmp_path):
    write(tmp_path, {"segments": "u x 10 20\nv y 1 5\n", "sides": "x call B\ny call A\n"})
    ctm = "u 1 8.0 1.0 one 0.5\nv 1 0.25 1 two\n"
    found = script("utils/convert_ctm.pl", "segments", "sides", cwd=tmp_path, stdin=ctm).stdout
    assert found == "call A 1.25 1.00 two\ncall B 18.00 1.00 one 0.50\n"


@pytest.mark.parametrize("names", ["AB", "12", "01", "ab"])
def test_each_side_of_a_stereo_file_gets_its_own_features(names, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = np.random.default_rng(0).normal(0, 0.1, (4000, 2))
    for name, sound in {"both": samples, "left": samples[:, 0], "right": samples[:, 1]}.items():
        soundfile.write(f"{name}.wav", sound, 16000)
    sides = "a f {0}\nb f {1}\nc g {0}\nd g {1}\n".format(*names)
    files = {"wav.scp": "a both.wav\nb both.wav\nc left.wav\nd right.wav\n"}
    files |= {"utt2spk": "a a\nb b\nc c\nd d\n", "reco2file_and_channel": sides}
    write(tmp_path / "conf", {"mfcc.conf": "--dither=0"})
    cli("make-mfcc", "--nj", 1, write(tmp_path / "data", files))
    found = dict(read_table("scp:data/feats.scp", read_matrix))
    np.testing.assert_array_equal(found["a"], found["c"])
    np.testing.assert_array_equal(found["b"], found["d"])


def test_sides_survive_subsets_and_unions(cli, tmp_path):
    stm = ["call A s 1 2 early\n", "call A s 10 12 late\n", "call B t 1 2 other\n"]
    files = {"utt2spk": "s1 s\ns2 s\nt1 t\n", "segments": "s1 x 1 2\ns2 x 10 12\nt1 y 1 2\n"}
    files |= {"reco2file_and_channel": "x call A\ny call B\n", "stm": "".join(stm)}
    whole = write(tmp_path / "whole", files)
    (tmp_path / "list").write_text("t1\n")
    cli("subset-data-dir", "--utt-list", tmp_path / "list", whole, tmp_path / "side")
    assert (tmp_path / "side/stm").read_text() == stm[2]
    files = {"utt2spk": "z z\n", "segments": "z z 0 1\n", "stm": "call A s 3 4 between\n"}
    cli("combine-data", tmp_path / "all", whole, write(tmp_path / "plain", files))
    assert (tmp_path / "all/reco2file_and_channel").read_text() == "x call A\ny call B\nz z 1\n"
    assert [row[5] for row in rows(tmp_path / "all/stm")] == ["early", "between", "late", "other"]
