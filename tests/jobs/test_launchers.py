"""Steps under a user's own launcher: the same results, retries, causes and cancelling."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.formats.kaldi.table import read_matrix, read_table
from pyhmm.jobs import sharing
from pyhmm.jobs.messages import write_message
from pyhmm.jobs.rounds import do_share
from pyhmm.train import cache
from tests import planted
from tests.conftest import ROOT
from tests.planted import RAW, run, word_errors

SHORT = ("--num-iters", 3, "--max-iter-inc", 1, "--realign-iters", 2)


def write_launcher(path, before=""):
    """A user's script that notes each call, runs `before`, and hands over to a real launcher."""
    path.parent.mkdir(exist_ok=True)
    real = f"{sys.executable} -m pyhmm util run"
    path.write_text(f'#!/bin/bash\necho "$*" >>{path}.calls\n{before}\nexec {real} "$@"\n')
    path.chmod(0o755)
    return path


def calls(launcher):
    return Path(f"{launcher}.calls").read_text().splitlines()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("launchers")
    planted.write_lang(folder)
    planted.write_set(folder / "train", 600, 0, tags_of=lambda n: {"gender": "fm"[n % 2]})
    planted.write_set(folder / "test", 90, 1)
    options = (*RAW, *planted.BRIEF, "--totgauss", 50, "--nj", 2)
    run("train-mono", *options, folder / "train", folder / "lang", folder / "mono")
    return folder


def test_a_model_is_the_same_from_threads_and_from_jobs(folder, tmp_path):
    launcher, speech = write_launcher(tmp_path / "mine/run.pl"), (folder / "train", folder / "lang")
    run("train-mono", *RAW, *SHORT, "--nj", 1, *speech, tmp_path / "one")
    run(
        "train-mono",
        *RAW,
        *SHORT,
        "--nj",
        3,
        "--cmd",
        f"{launcher} --mem 2G",
        *speech,
        tmp_path / "three",
    )
    assert (tmp_path / "one/final.hmm").read_bytes() == (tmp_path / "three/final.hmm").read_bytes()
    assert all(call.startswith("--mem 2G JOB=1:3 ") for call in calls(launcher))
    assert (tmp_path / "three/log/accumulate.4.2.log").exists()
    assert not list((tmp_path / "three/log").glob("jobs.*"))


STEPS = {
    "train-lda-mllt": (*RAW[:2], "--dim", 6, "--num-iters", 2, "--mllt-iters", 1, 20, 30),
    "train-sat": ("--num-iters", 1, 20, 30),
    "train-mixture": ("--components", 2, "--num-iters", 1, "--unimodal-iters", 1),
    "select-durations": ("--grid", "mp80:T-1", "--num-iters", 1, "--dev", "test"),
}


@pytest.mark.parametrize("step", STEPS)
def test_every_kind_of_statistics_comes_back_from_jobs(folder, tmp_path, monkeypatch, step):
    """With the jobs run in this process, which spares starting some dozens."""

    def submit(self, round_folder, logs, jobs):
        with sharing.launching(None):
            for job in jobs:
                write_message(round_folder / f"result.{job}", do_share(round_folder / "task", job))
        return False, ""

    monkeypatch.chdir(folder)
    monkeypatch.setattr(sharing.Launcher, "_submit", submit)
    for name, cmd in (("threads", "run.pl"), ("jobs", write_launcher(tmp_path / "queue.pl"))):
        run(step, "--cmd", cmd, *STEPS[step], "train", "lang", "mono", tmp_path / name)
    assert (tmp_path / "threads/final.hmm").read_bytes() == (
        tmp_path / "jobs/final.hmm"
    ).read_bytes()


def test_adapted_decoding_through_jobs_writes_the_same_lattices(folder, tmp_path):
    run("train-sat", *SHORT, 20, 30, folder / "train", folder / "lang", folder / "mono", tmp_path)
    launcher = write_launcher(tmp_path / "queue.pl")
    for name, cmd in (("threads", "run.pl"), ("jobs", launcher)):
        word_errors(folder, tmp_path, "--nj", 2, "--num-threads", 2, "--cmd", cmd, name=name)
    assert len(calls(launcher)) == 3 and "--num-threads 2" in calls(launcher)[0]
    for name in ("lat.1.gz", "lat.2.gz", "trans.2"):
        assert (tmp_path / "threads" / name).read_bytes() == (tmp_path / "jobs" / name).read_bytes()


def test_features_come_from_jobs_and_a_lasting_failure_names_its_cause(tmp_path, cli):
    rng, audio = np.random.default_rng(0), {f"u{n}": tmp_path / f"{n}.wav" for n in range(4)}
    for path in audio.values():
        soundfile.write(path, rng.normal(0, 0.1, 4000), 16000)
    write_data_dir(tmp_path / "data", {"wav.scp": audio, "utt2spk": {u: u for u in audio}})
    (tmp_path / "conf").touch()
    launcher, found = write_launcher(tmp_path / "queue.pl"), []
    step = ("make-mfcc", "--mfcc-config", tmp_path / "conf", "--nj", 2, tmp_path / "data")
    for cmd in ("run.pl", launcher):
        cli(*step, "--cmd", cmd)
        found.append(
            [m.copy() for _, m in read_table(f"scp:{tmp_path}/data/feats.scp", read_matrix)]
        )
    np.testing.assert_array_equal(*found)
    audio["u3"].unlink()
    last = cli(*step, "--cmd", launcher, check=False).stderr.splitlines()[-1]
    assert "1 of 2 jobs failed 3 times" in last and "wav.scp:4" in last and "3.wav" in last
    assert [call.split()[0] for call in calls(launcher)] == ["JOB=1:2"] * 2 + ["JOB=2:2"] * 2


def test_a_job_that_is_lost_once_is_run_again(folder, tmp_path, cli):
    first_only = f'{sys.executable} -m pyhmm util run JOB=1:1 "${{@:2}}"'
    lose = f"mkdir {tmp_path}/once 2>/dev/null && {{ {first_only}; exit 1; }}"
    launcher = write_launcher(tmp_path / "queue.pl", lose)
    inputs = ("--nj", 2, folder / "train", folder / "lang", folder / "mono")
    assert "will run again" in cli("align-si", "--cmd", launcher, *inputs, tmp_path / "jobs").stderr
    cli("align-si", *inputs, tmp_path / "threads")
    assert (tmp_path / "jobs/ali.2.gz").read_bytes() == (tmp_path / "threads/ali.2.gz").read_bytes()


def test_a_refusal_is_not_mistaken_for_an_earlier_run_s_failure(folder, tmp_path, cli):
    inputs = ("--nj", 1, folder / "train", folder / "lang", folder / "mono", tmp_path / "exp")
    failing = f'exec {sys.executable} -m pyhmm util run "$1" "$2" echo error: old \\; false'
    for before, cause in ((failing, "error: old"), ("echo queue is full; exit 1", "queue is full")):
        launcher = write_launcher(tmp_path / "queue.pl", before)
        last = cli("align-si", "--cmd", launcher, *inputs, check=False).stderr.splitlines()[-1]
        assert last.endswith(f"failed 3 times: {cause}")
    assert len(list(tmp_path.glob("exp/log/*.1.log.[12]"))) == 2


def test_isolated_words_are_the_same_from_jobs(folder, tmp_path, cli):
    launcher = write_launcher(tmp_path / "queue.pl")
    options = ("--one-word", "true", "--lm", folder / "lm.arpa", "--nj", 2)
    inputs = (folder / "lang", folder / "mono", folder / "test")
    for name, cmd in (("threads", "run.pl"), ("jobs", launcher)):
        cli("decode-isolated", *options, "--cmd", cmd, *inputs, tmp_path / name)
    assert [call.split()[0] for call in calls(launcher)] == ["JOB=1:2"]
    for name in ("nbest", "hyp.txt"):
        assert (tmp_path / "threads" / name).read_text() == (tmp_path / "jobs" / name).read_text()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and " Z " not in status.read_text()


@pytest.mark.parametrize(
    ("step", "number"), [("align_si.sh", signal.SIGTERM), ("train_scenes.sh", signal.SIGKILL)]
)
def test_ending_a_step_ends_its_launcher(folder, tmp_path, step, number):
    launcher = write_launcher(tmp_path / "queue.pl", f"echo $$ >{tmp_path}/pid; exec sleep 100")
    command = [ROOT / "steps" / step, "--cmd", launcher, "train", "lang", "mono", tmp_path / "exp"]
    path = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    with subprocess.Popen(command, cwd=folder, env=os.environ | path) as process:
        wait_until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        process.send_signal(number)
    wait_until(lambda: not is_running(int((tmp_path / "pid").read_text())))
    wait_until(lambda: not list(tmp_path.glob("exp/**/jobs.*")))


def test_a_launcher_that_cannot_be_used_is_named(folder, tmp_path, cli):
    inputs = (folder / "train", folder / "lang", folder / "mono")
    assert '"qsub.pl"' in cli("align-si", "--cmd", "qsub.pl", *inputs, tmp_path, check=False).stderr
    launcher = write_launcher(tmp_path / "queue.pl")
    result = cli("align-si", "--cmd", launcher, *inputs, tmp_path / "$(date)", check=False)
    assert "rename the directory" in result.stderr and not Path(f"{launcher}.calls").exists()


def test_what_does_not_fit_in_memory_gives_the_same_model(folder, tmp_path, monkeypatch):
    inputs = (
        *SHORT,
        "--fmllr-iters",
        "1 2",
        20,
        30,
        folder / "train",
        folder / "lang",
        folder / "mono",
    )
    run("train-sat", *inputs, tmp_path / "memory")
    monkeypatch.setattr(cache, "_MEMORY_BYTES", 300_000)
    run("train-sat", *inputs, tmp_path / "disk")
    assert (tmp_path / "memory/final.hmm").read_bytes() == (
        tmp_path / "disk/final.hmm"
    ).read_bytes()
