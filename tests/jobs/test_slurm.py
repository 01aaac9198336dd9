"""slurm.pl, and steps through it, on a real cluster: `.ci/with_slurm ./test.sh tests/jobs`."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from pyhmm.corpus.data_dir import write_data_dir
from tests import planted
from tests.conftest import ROOT, _absent
from tests.jobs.test_launchers import SHORT, wait_until
from tests.planted import RAW, run, word_errors

SLURM = ROOT / "utils/slurm.pl"


@pytest.fixture(scope="module", autouse=True)
def cluster():
    """Only ever the cluster that this variable names."""
    if not (config := os.environ.get("PYHMM_TEST_SLURM_CONF")):
        _absent("the test cluster of .ci/with_slurm")
    with pytest.MonkeyPatch.context() as patch:
        for name in [n for n in os.environ if n.startswith(("SLURM_", "SBATCH_", "SQUEUE_"))]:
            patch.delenv(name)
        patch.setenv("SLURM_CONF", config)
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        yield


@pytest.fixture(autouse=True)
def place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slurm")
    planted.write_lang(folder)
    planted.write_set(folder / "train", 800, 0)
    planted.write_set(folder / "test", 30, 1)
    run("train-mono", *RAW, *SHORT, "--nj", 1, folder / "train", folder / "lang", folder / "one")
    return folder


def slurm(*words):
    return subprocess.run([SLURM, *words], capture_output=True, text=True, timeout=120)


def states(job):
    words = ["squeue", "--noheader", "--array", "--states=all", "--format=%T", f"--jobs={job}"]
    return subprocess.check_output(words, text=True).split()


def when_written(name):
    wait_until(lambda: Path(name).exists() and Path(name).read_text())
    return Path(name).read_text().strip()


@contextmanager
def started(*words):
    with subprocess.Popen(list(map(str, words)), stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def hold_job_two(condition="true"):
    """Jobs source path.sh. With this one, job 2 writes its id to `held` and hangs, once."""
    Path("path.sh").write_text(
        f'if [ "${{SLURM_ARRAY_TASK_ID:-}}" = 2 ] && [ ! -e held ] && {condition}; then\n'
        '  echo "${SLURM_ARRAY_JOB_ID}_2" >held; sleep 100\nfi\n'
    )


def test_models_and_errors_are_those_of_threads_though_a_job_is_killed(folder, tmp_path):
    inputs = (*RAW, *SHORT, "--nj", 4, folder / "train", folder / "lang")
    run("train-mono", *inputs, tmp_path / "four")
    hold_job_two("[ -e slurm/log/accumulate.4.2.log ]")
    with started(ROOT / "steps/train_mono.sh", "--cmd", SLURM, *inputs, "slurm") as step:
        job = when_written("held")
        subprocess.run(["scancel", "--full", "--signal=KILL", job], check=True)
        said = step.communicate(timeout=120)[1]
    assert step.returncode == 0 and re.search(f"1 of 4 jobs .* run again.*Slurm job {job}", said)
    for name in ("four", "slurm"):
        assert Path(name, "final.hmm").read_bytes() == (folder / "one/final.hmm").read_bytes()
    assert (
        word_errors(folder, folder / "one", "--nj", 1)
        == word_errors(folder, tmp_path / "four", "--nj", 4)
        == word_errors(folder, tmp_path / "slurm", "--nj", 4, "--cmd", f"{SLURM} --mem 1G")
        < 50
    )
    assert "as Slurm job" in Path("slurm/decode/log/decode_archive.1.4.log").read_text()
    assert Path("slurm/decode/lat.4.gz").read_bytes() == Path("four/decode/lat.4.gz").read_bytes()


def test_a_job_that_always_fails_is_reported_with_its_cause(tmp_path, cli):
    write_data_dir(tmp_path / "data", {"wav.scp": {"u": "absent.wav"}, "utt2spk": {"u": "u"}})
    Path("conf.txt").write_text("--sample-frequency=16000\n")
    options = ("--mfcc-config", "conf.txt", "--nj", 1, "--cmd", SLURM)
    result = cli("make-mfcc", *options, "data", check=False)
    last = result.stderr.splitlines()[-1]
    assert result.returncode == 1 and "1 of 1 jobs failed 3 times" in last and "absent.wav" in last


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_ending_a_step_cancels_its_jobs(folder, tmp_path, number):
    hold_job_two()
    inputs = (folder / "train", folder / "lang", folder / "one", "ali")
    with started(ROOT / "steps/align_si.sh", "--nj", 2, "--cmd", SLURM, *inputs) as step:
        job = when_written("held")
        step.send_signal(number)
        step.wait(60)
    wait_until(lambda: states(job) == ["CANCELLED"])
    wait_until(lambda: not list(tmp_path.glob("ali/log/slurm.*")))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_a_signal_to_the_launcher_cancels_its_jobs(number):
    hold_job_two()
    with started("env", "--default-signal", SLURM, "JOB=2", "a.log", "true") as launcher:
        job = when_written("held")
        launcher.send_signal(number)
        assert launcher.wait(60) == 130
    wait_until(lambda: states(job) == ["CANCELLED"])


def test_jobs_cancelled_while_running_or_waiting_say_so():
    hold_job_two()
    with started(SLURM, "--max-jobs-run", 1, "JOB=2:4", "a.JOB.log", "true") as launcher:
        subprocess.run(["scancel", when_written("held").split("_")[0]], check=True)
        assert "3 of 3 jobs failed" in launcher.communicate(timeout=50)[1]
    for job in (2, 3, 4):
        log = Path(f"a.{job}.log").read_text()
        assert re.search(rf"^error: Slurm job \d+_{job} was cancelled", log, re.M)


def test_one_array_gets_the_options_and_not_the_owners(monkeypatch):
    monkeypatch.setenv("PYHMM_OWNERS", str(os.getpid()))
    Path("my.conf").write_text(
        "command sbatch\ndefault queue=other\noption queue=* -p $0\n"
        "option mem=* --mem-per-cpu $0\noption num_threads=* -c $0\n"
    )
    shown = "$SLURM_JOB_PARTITION $SLURM_MEM_PER_CPU $SLURM_CPUS_PER_TASK [$PYHMM_OWNERS]"
    options = ("--config", "my.conf", "--mem", "200M", "N=3:4", "--num-threads", "2")
    result = slurm(*options, "my 5%j/a.N.log", "echo", "job N", "|", "tr", "j", "J")
    assert result.returncode == 0, result.stderr
    assert sorted(os.listdir("my 5%j")) == ["a.3.log", "a.4.log"]  # noqa: PTH208
    logs = [Path(f"my 5%j/a.{n}.log").read_text() for n in (3, 4)]
    assert logs[1].startswith('# echo "job 4" | tr j J \n# Started at ')
    assert re.search(r"\nJob 4\n# Accounting: time=\d+ threads=2\n# Ended \(code 0\) at ", logs[1])
    assert len({re.search(r"Slurm job (\d+)_", log)[1] for log in logs}) == 1
    result = slurm(*options[:4], *options[5:], "b.log", "echo", shown, ";", "exit", "3")
    assert result.stderr.endswith("b.log: the job failed with status 3: other 200 2 []\n")


def test_a_refusal_is_quoted():
    result = slurm("-p", "absent", "a.log", "true")
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and "sbatch refused" in line and "partition" in line
