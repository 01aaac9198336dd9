"""run.sh's options and work folder. test_installed.py runs all of its stages."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from pyhmm import locks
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
        ("--nj five", "--nj needs a whole number"),
        ("--stage five", 'no stage "five"; give a number, or one of: data lang features'),
        ("--stop-stage", "--stop-stage needs a value"),
        ("--stage features --stop-stage=lang", "--stop-stage 2 comes before stage 3 (features)"),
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


def test_a_run_that_is_turned_away_changes_nothing(run, tmp_path, monkeypatch):
    with locks.locked(tmp_path / "w"):
        monkeypatch.setenv(locks.HELD, "")  # the script is not this run's child
        result = run("--work", "w")
        monkeypatch.undo()
    assert result.returncode == 1 and "another run is writing here" in result.stderr
    assert {path.name for path in (tmp_path / "w").iterdir()} == {".lock", "conf"}


@pytest.mark.parametrize(
    ("redone", "listed"),
    [
        ("best", "mono tri1 scenes tri2 tri3 best"),
        ("tri3", "mono tri1 scenes tri2 tri3"),
        ("tri2", "mono tri1 scenes tri2"),
        ("tri1", "mono tri1"),
    ],
)
def test_results_leave_out_what_came_before_a_new_score(tmp_path, redone, listed):
    models = ["tri1", "scenes", "tri2", "tri3", "best"]
    tables = [f"{model}/decode_test/sclite_table" for model in [*models, redone]]
    for time, name in enumerate([f"{model}/final.mdl" for model in models] + tables):
        path = tmp_path / "exp" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        os.utime(path, (time, time))
    library = Path(__file__).parents[2] / "local/lib/evaluate.sh"
    command = ["bash", "-c", '. "$0"; methods=scenes; tested_models', library]
    found = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert found.replace("exp/", "").split() == listed.split()


@pytest.mark.parametrize(
    ("change", "is_kept"),
    [
        ("true", False),
        ("echo edited >exp/best/final.mdl", True),
        ("touch exp/best/notes", True),
        ("ln -s final.mdl exp/best/link", True),
        ("rm exp/stack/best.cksum", True),
    ],
)
def test_the_best_model_is_backed_up_only_if_the_user_has_touched_it(tmp_path, change, is_kept):
    for name in ("best", "stack"):
        (tmp_path / "exp" / name).mkdir(parents=True)
    (tmp_path / "exp/best/final.mdl").write_text("trained")
    steps = f'. "$0/evaluate.sh"; . "$0/best.sh"; record_best; {change}; clear_best'
    library = Path(__file__).parents[2] / "local/lib"
    subprocess.run(["bash", "-ec", steps, library], cwd=tmp_path, check=True)
    assert not (tmp_path / "exp/best").exists()
    assert (tmp_path / ".backup/exp/best.1/final.mdl").exists() == is_kept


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

    with (work / "data/local/dict/lexicon.txt").open("a") as lexicon:
        lexicon.write("HUSH SIL\n")
    assert "inputs changed; run with --stage 2" in run("--work", work, "--stage", 4).stderr
