import shutil
from pathlib import Path

import pytest

DECODE = "exp/decode_test"


@pytest.fixture
def work(synthetic, tmp_path):
    return lay_out(synthetic, "tri1", tmp_path)


@pytest.fixture(params=["tri1"])
def kaldis(request, golden, tmp_path):
    """As `work`, with the files that Kaldi wrote."""
    return lay_out(golden / "kaldi", request.param, tmp_path)


def lay_out(source, system, tmp_path):
    """Lattices and alignments of four utterances, laid out as in a recipe."""
    shutil.copytree(source / system, tmp_path / "exp", copy_function=shutil.copyfile)
    shutil.copytree(source / "lang", tmp_path / "lang", copy_function=shutil.copyfile)
    for folder in ("exp", "lang/phones"):
        (tmp_path / folder).chmod(0o755)
    for folder in ("data", "local", DECODE, "exp/decode_dev"):
        (tmp_path / folder).mkdir()
    for folder in (DECODE, "exp/decode_dev"):
        shutil.copyfile(tmp_path / "exp/lat.1.gz", tmp_path / folder / "lat.1.gz")
    shutil.copyfile(source / "text", tmp_path / "data/text")
    keys = [row[0] for row in rows(tmp_path / "data/text")]
    (tmp_path / "data/utt2spk").write_text("".join(f"{key} {key[:4]}\n" for key in keys))
    return tmp_path


def rows(path):
    return [line.split() for line in path.read_text().splitlines()]


def test_score_kaldi_writes_kaldis_files(script, kaldis):
    (kaldis / "local/score.sh").symlink_to(Path(__file__).parents[2] / "steps/score_kaldi.sh")
    script(kaldis / "local/score.sh", "--min_lmwt", 11, "data", "exp/graph", DECODE, cwd=kaldis)
    scoring = kaldis / DECODE / "scoring_kaldi"
    words = [(row[0], word) for row in rows(scoring / "penalty_0.0/12.txt") for word in row[1:]]
    assert words == [(row[0], row[4]) for row in rows(kaldis / "exp/words.ctm")]
    files = sorted((kaldis / DECODE).glob("wer_*"))
    assert len(files) == 7 * 3
    grep = "".join(f"{f.relative_to(kaldis)}:{f.read_text().splitlines()[0]}\n" for f in files)
    best = script("utils/best_wer.sh", stdin=grep, cwd=kaldis).stdout.split()
    assert best[:6] == rows(scoring / "best_wer")[0][:6]
    total = rows(scoring / "wer_details/per_spk")[-2]
    assert (total[0], total[8], f"{total[3]},") == ("SUM", best[3], best[5])
    wrong = [row for row in rows(scoring / "wer_details/ops") if row[0] != "correct"]
    assert sum(int(row[3]) for row in wrong) == int(best[3])


def test_an_utterance_without_a_lattice_counts(script, work):
    with (work / "data/text").open("a") as text:
        text.write("zzzz-lost " + "GO " * 100 + "\n")
    result = script(
        "steps/score_kaldi.sh", "--decode-mbr", "true", "data", "lang", DECODE, cwd=work
    )
    assert "no lattice for 1 of 5 utterances (zzzz-lost)" in result.stderr
    line = rows(work / DECODE / "wer_9_0.5")[0]
    assert int(line[8]) >= 100 and line[-1] == "[PARTIAL]"


def test_a_missing_archive_is_an_error(script, work):
    (work / DECODE / "num_jobs").write_text("2\n")
    result = script("steps/score_kaldi.sh", "data", "lang", DECODE, cwd=work, check=False)
    assert result.returncode == 1 and "lat.2.gz: no such file" in result.stderr


def test_test_is_scored_at_devs_setting_through_the_filter(script, cli, work, sclite):
    (work / "local/wer_output_filter").write_text("#!/bin/sh\nsed 's/RUBOUT/rub out/'\n")
    (work / "local/wer_output_filter").chmod(0o755)
    dev = ["--min-lmwt", 30, "--max-lmwt", 30, "--word-ins-penalty", "-2"]
    script("local/score.sh", *dev, "data", "lang", "exp/decode_dev", cwd=work)
    test = ["--settings-from", "exp/decode_dev", "--show", "true"]
    assert "Sum/Avg" in script("local/score.sh", *test, "data", "lang", DECODE, cwd=work).stdout
    line, folder = rows(work / DECODE / "wer_30_-2")[0], work / DECODE / "scoring_sclite"
    for form in ("trn", "ctm"):
        raw = (folder / f"hyp.{form}.raw").read_text().replace("|", " ").splitlines()
        total = next(row for row in map(str.split, raw) if row[:1] == ["Sum"])
        assert (total[7], f"{total[2]},") == (line[3], line[5])
    assert [row[4] for row in rows(folder / "hyp.ctm")[:2]] == ["rub", "out"]
    row = cli("results", work / "exp").stdout.splitlines()[1].split()
    assert (row[1:4], row[-2:]) == ([line[1], line[1], line[3]], ["30", "-2"])
    shutil.rmtree(work / "exp/decode_dev")
    assert "no dev set" in cli("results", work / "exp").stdout


@pytest.mark.parametrize("mbr", ["false", "true"])
def test_the_scored_ctm_has_times_and_confidences(cli, work, mbr):
    options = ["--min-lmwt=12", "--max-lmwt=12", "--word-ins-penalty=0", "--decode-mbr", mbr]
    cli("score", *options, work / "data", work / "lang", work / DECODE)
    ctm = rows(work / DECODE / "scoring_sclite/hyp.ctm")
    assert 0 < min(float(row[5]) for row in ctm) < 0.9 and max(float(row[5]) for row in ctm) == 1
    assert min(float(row[3]) for row in ctm) > 0.03
    assert mbr == "true" or [row[:5] for row in ctm] == rows(work / "exp/words.ctm")


def test_scoring_goes_on_without_sclite_or_word_boundaries(cli, work, monkeypatch):
    shutil.rmtree(work / "exp/graph/phones")
    monkeypatch.setenv("PATH", str(work))
    result = cli("score", work / "data", work / "exp/graph", work / DECODE)
    assert "Debian package sctk" in result.stderr and "no ctm is written" in result.stderr
    assert len(rows(work / DECODE / "scoring_sclite/hyp.trn")) == 4


@pytest.mark.parametrize("kaldis", ["mono", "tri2", "multipath"], indirect=True)
@pytest.mark.parametrize("by_lexicon", [False, True])
def test_get_ctm_matches_golden(cli, kaldis, by_lexicon):
    if by_lexicon:
        (kaldis / "lang/phones/word_boundary.int").unlink()
    cli("get-ctm", kaldis / "data", kaldis / "lang", kaldis / DECODE)
    assert rows(kaldis / DECODE / "score_12/data.ctm") == rows(kaldis / "exp/words.ctm")


def test_ctm_times_follow_segments(script, kaldis):
    keys = [row[0] for row in rows(kaldis / "data/text")]
    lines = (f"{key} tape {10 * n + 10} {10 * n + 20}\n" for n, key in enumerate(keys))
    (kaldis / "data/segments").write_text("".join(lines))
    (kaldis / "data/reco2file_and_channel").write_text("tape side B\n")
    script("steps/get_ctm.sh", "data", "lang", DECODE, cwd=kaldis)
    assert rows(kaldis / DECODE / "score_12/data.ctm")[0] == [
        "side",
        "B",
        "10.34",
        "0.56",
        "RUBOUT",
    ]

    script("steps/get_train_ctm.sh", "--use-segments", "false", "data", "lang", "exp", cwd=kaldis)
    ctm, phones = rows(kaldis / "exp/ctm"), rows(kaldis / "exp/phones.ctm")
    assert [row[4] for row in ctm] == [w for row in rows(kaldis / "data/text") for w in row[1:]]
    assert [row[:3] for row in ctm] == [r[:3] for r in phones if r[4].endswith(("_B", "_S"))]


def test_pruning_thins_lattices_and_raises_the_oracle_error(script, work):
    script("steps/oracle_wer.sh", "data", "lang", DECODE, cwd=work)
    script("steps/oracle_wer.sh", "--beam", "0.01", "data", "lang", DECODE, cwd=work)
    full, thin = work / DECODE, work / DECODE / "lats_beam0.01"
    assert float(rows(full / "depth")[0][0]) > float(rows(thin / "depth")[0][0]) >= 1
    assert int(rows(full / "oracle_wer")[0][2]) < int(rows(thin / "oracle_wer")[0][2])
