"""What slurm.pl makes of its options, and of answers that only a stand-in for Slurm can give."""

import os

import pytest

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.slurm_config import submission_for
from pyhmm.jobs import slurm

CONFIG = """\
command sbatch --export=PATH --comment "two words"  # a remark
option mem=0
option mem=* --mem-per-cpu $0
option num_threads=* --cpus-per-task $0
default gpu=0
option gpu=0 -p $SHARED
option gpu=* -p gpu --gres=gpu:$0
"""


@pytest.fixture(autouse=True)
def place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf").mkdir()


def test_without_a_config_no_partition_is_assumed():
    options = [["--mem", "2G"], ["-pe", "smp", "3"], ["--gpu", "0"], ["--max-jobs-run", "2"]]
    found = submission_for([*options, ["--time", "5"], ["-A", "speech"]])
    assert found.words[3:] == ["--mem-per-cpu=2G", "--cpus-per-task=3", "--time=5", "-A", "speech"]
    assert found.threads == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([["--mem", "0"]], ["-p", "shared"]),
        ([["--gpu", "2"]], ["-p", "gpu", "--gres=gpu:2"]),
        ([["--mem", "1G; date"]], ["-p", "shared", "--mem-per-cpu", "1G; date"]),
    ],
)
def test_exact_values_win_over_stars_and_defaults_fill_in(tmp_path, monkeypatch, options, words):
    monkeypatch.setenv("SHARED", "shared")
    (tmp_path / "conf/slurm.conf").write_text(CONFIG, encoding="utf-8-sig", newline="\r\n")
    command = ["sbatch", "--export=PATH", "--comment", "two words"]
    assert submission_for(options).words == command + words


@pytest.mark.parametrize(
    ("config", "option", "message"),
    [
        (CONFIG, ["--time", "5"], "no rule covers --time 5"),
        (CONFIG, ["--num-threads", "0"], "whole number"),
        (CONFIG, ["--config", "absent"], "absent: no such file"),
        ("option mem=0\n", ["-V"], "command is missing"),
        ("command sbatch\nmem=2G\n", ["-V"], "slurm.conf:2: the line is not understood"),
        ("command 'sbatch\n", ["-V"], "slurm.conf:1: a quote"),
    ],
)
def test_bad_options_and_configs_are_named(tmp_path, config, option, message):
    (tmp_path / "conf/slurm.conf").write_text(config)
    with pytest.raises(InputError, match=message):
        submission_for([option])


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Scripts in place of Slurm's programs. No job runs."""

    def write(squeue):
        scripts = {"sbatch": "echo Submitted batch job 7", "scancel": 'echo "$*" >cancelled'}
        for name, line in {**scripts, "squeue": squeue}.items():
            (tmp_path / name).write_text(f"#!/bin/bash\n{line}\n")
            (tmp_path / name).chmod(0o755)

    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(slurm, "_ASK_SECONDS", (0, 0))
    monkeypatch.setattr(slurm, "_FILE_SYSTEM_DELAY", 0.1)
    return write


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("echo '1|TIMEOUT|n3|TimeLimit'", "more time than --time (TIMEOUT on n3, TimeLimit)"),
        ("echo '1|OUT_OF_MEMORY|n3|None'", "more memory than --mem"),
        ("echo '1|NODE_FAIL|n3|NodeDown'", "lost with its node"),
        ("echo '1|PENDING||launch failed requeued held'", "could not start"),
        ("echo '1|COMPLETED|n3|None'", "which its node must share"),
        ("touch a.log; echo Invalid job id specified >&2; exit 1", "left the queue"),
    ],
)
def test_a_lost_job_is_explained_after_an_outage(stand_in, cli, tmp_path, answer, message):
    stand_in(f"mkdir once 2>/dev/null && {{ echo no controller >&2; exit 1; }}\n{answer}")
    (tmp_path / "a.log").write_text("# Ended (code 0) at an earlier time\n")
    result = cli("util", "slurm", "a.log", "true", check=False)
    warning, error = result.stderr.splitlines()
    assert result.returncode == 1 and "no controller" in warning and message in error
    *_, cause, _, ending = (tmp_path / "a.log").read_text().splitlines()
    assert cause.startswith("error: Slurm job 7_1 ") and ending.startswith("# Ended (code 1)")
    assert (tmp_path / "cancelled").read_text().split()[-1] == "7"


def test_a_machine_without_slurm_is_told_so(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "sbatch is not on PATH" in cli("util", "slurm", "a.log", "true", check=False).stderr
