"""run.sh's options and work folder. test_installed.py runs all of its stages."""

import os
import subprocess
import sys

import pytest

from pyhmm.corpus.data_dir import DataDir


@pytest.fixture
def run(script, tmp_path, monkeypatch):
    monkeypatch.setenv("PYHMM_ENV", sys.prefix)
    return lambda *words, check=False: script("run.sh", *words, cwd=tmp_path, check=check)


def test_help_needs_no_installation(run, monkeypatch):
    monkeypatch.setenv("PYHMM_ENV", "absent")
    text = run("--help", check=True).stdout
    assert "--stop-stage N" in text
    stages = [line.split()[1] for line in text.split("stages:\n")[1].splitlines()]
    assert " ".join(stages).startswith("data lang features monophones triphones graph decode score")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--corpus timit", 'no corpus "timit"'),
        ("--methods sss,trees", 'no method "trees"'),
        ("--colour red", "unknown option --colour"),
        ("--features lpc", 'no features "lpc"'),
        ("--features htk-plp --stage 4", "does not hold htk-plp features; run with --stage 3"),
        ("--corpus", "--corpus needs a value"),
        ("--stage five", "--stage needs a whole number"),
        ("--stage 99", "there is no stage 99"),
        ("--stage 3 --stop-stage 2", "comes before stage 3"),
        ("--nj=0", "--nj must be at least 1"),
        ("--data x --corpus ru", "--data replaces --corpus"),
        ("--corpus-dir x", "--corpus-dir needs --corpus"),
        ("--stage 4", "stage 1 (data) has not finished; run with --stage 1"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(run, tmp_path, words, message):
    result = run("--work", "w", *words.split())
    assert result.returncode == 1
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
    assert not (tmp_path / "w").exists()


def test_another_recipes_folder_is_left_alone(run, tmp_path):
    (tmp_path / "local").mkdir()
    assert "choose another --work" in run("--work", ".").stderr
    assert not (tmp_path / "steps").exists()


def test_a_stage_does_not_build_on_results_that_are_out_of_date(run, tmp_path):
    work = tmp_path / "w"
    for product in ("data/local/lm.arpa", "data/lang_test/G.fst", "data/test/cmvn.scp"):
        (work / product).parent.mkdir(parents=True)
        (work / product).touch()
    assert "add --stage 2" in run("--work", work, "--stage", 2, "--stop-stage", 2).stderr
    assert (
        "since its inputs changed; run with --stage 2" in run("--work", work, "--stage", 4).stderr
    )


def test_a_failed_stage_says_how_to_resume(run):
    result = run("--corpus", "ru", "--corpus-dir", "absent", "--work", "w")
    assert result.returncode == 1
    assert "add --stage 1" in result.stderr.splitlines()[-1]


def test_own_data_resuming_and_running_by_hand(run, script, tmp_path):
    script("local/prepare_demo.sh", "--per-voice", 1, "my data", cwd=tmp_path)
    (tmp_path / "my data/conf/recipe.conf").write_text(
        "lang_options=(--position-dependent-phones false)\n"
    )
    work = tmp_path / "my work"
    run("--data", "my data", "--work", "my work", "--stop-stage", 1, check=True)
    assert "stage 2 (lang) has not finished" in run("--work", work, "--stage", 3).stderr
    assert 'holds the corpus "own"' in run("--work", work).stderr
    run("--work", work, "--stage", 2, "--stop-stage", 2, check=True)
    assert "_B" not in (work / "data/lang/phones.txt").read_text()

    by_hand = ["steps/make_mfcc.sh", "data/dev"]
    subprocess.run(by_hand, cwd=work, env={"PATH": os.defpath}, check=True)
    assert len(DataDir.read(work / "data/dev").table("feats.scp")) == 6

    run("--work", work, "--features", "htk-plp", "--stage", 3, "--stop-stage", 3, check=True)
    assert "TARGETKIND = PLP_D_A_Z_0" in (work / "data/dev/conf/htk.conf").read_text()
    assert "does not hold kaldi" in run("--work", work, "--features", "kaldi", "--stage", 4).stderr
