"""Runs that are killed, fill the disk, meet changed inputs, or meet each other."""

import errno
import itertools
import random
import shutil
import subprocess
import sys
import time

import pytest

from pyhmm import files, locks
from pyhmm.train import trainer
from tests import planted
from tests.planted import BRIEF, RAW, run

STEPS = {
    "train-deltas": (*RAW, *BRIEF, 20, 60),
    "train-lda-mllt": (*RAW[:2], *BRIEF, "--dim", 6, 20, 60),
    "train-sat": (*BRIEF, 20, 60),
    "train-mixture": ("--components", 2, "--num-states", 4),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("interruptions")
    planted.write_speakers(folder)
    return folder


def arguments(folder, step, out, data="train"):
    return step, *STEPS[step], folder / data, folder / "lang", folder / "mono", out


def contents(exp):
    return {p.name: p.read_bytes() for p in exp.iterdir() if p.is_file() and p.name != ".lock"}


def count_iterations(monkeypatch, stop_after=None):
    done, iterate = [], trainer._iterate

    def counted(*inputs):
        if len(done) == stop_after:
            raise KeyboardInterrupt
        done.append(None)
        return iterate(*inputs)

    monkeypatch.setattr(trainer, "_iterate", counted)
    return done


def interrupt(cli, command, after):
    with pytest.MonkeyPatch.context() as patch:
        count_iterations(patch, after)
        assert cli(*command, check=False).returncode == 130


@pytest.mark.parametrize("step", STEPS)
def test_a_step_resumes_after_its_last_finished_iteration(folder, tmp_path, cli, monkeypatch, step):
    interrupt(cli, arguments(folder, step, tmp_path / "broken"), after=5)
    assert not (tmp_path / "broken/final.mdl").exists()
    done = count_iterations(monkeypatch)
    cli(*arguments(folder, step, tmp_path / "broken"))
    rest = len(done)
    cli(*arguments(folder, step, tmp_path / "whole"))
    assert len(done) == 2 * rest + 5
    assert contents(tmp_path / "broken") == contents(tmp_path / "whole")
    assert not (tmp_path / "broken/checkpoints").exists()
    logs = [(tmp_path / name / "log/train.log").read_text() for name in ("broken", "whole")]
    assert logs[0].count("log-likelihood") == logs[1].count("log-likelihood")


@pytest.mark.parametrize("change", ["option", "transcript", "features", "checkpoint"])
def test_nothing_stale_is_resumed(folder, tmp_path, cli, change):
    data = shutil.copytree(folder / "train", tmp_path / "data")
    command = arguments(folder, "train-deltas", tmp_path / "exp", data)
    interrupt(cli, command, after=3)
    if change == "transcript":
        (data / "text").write_text((data / "text").read_text().replace(" CD", " DC", 1))
    elif change == "features":  # of the same lengths
        archive = bytearray((data / "feats.ark").read_bytes())
        archive[-2] ^= 1
        (data / "feats.ark").write_bytes(archive)
        (data / "feats.scp").write_text(
            (data / "feats.scp").read_text().replace(str(folder / "train"), str(data))
        )
    elif change == "checkpoint":
        (path,) = (tmp_path / "exp/checkpoints").iterdir()
        path.write_bytes(path.read_bytes()[:-2000])
    assert "resuming" not in cli(*command, *("--power", 0.3) * (change == "option")).stderr


def test_kill_9_at_20_random_moments_ends_in_the_same_model(folder, tmp_path):
    """Each kill comes a random time after training has begun, and is followed by a rerun."""
    run(*arguments(folder, "train-sat", tmp_path / "warm"))
    start = time.monotonic()
    run(*arguments(folder, "train-sat", tmp_path / "whole"))
    length, rng, expected = time.monotonic() - start, random.Random(0), contents(tmp_path / "whole")
    for attempt in range(20):
        exp = tmp_path / str(attempt)
        command = [sys.executable, "-m", "pyhmm", *map(str, arguments(folder, "train-sat", exp))]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and not (exp / "checkpoints").exists():
                time.sleep(0.005)
            time.sleep(rng.uniform(0, length))
            process.kill()
        assert not (exp / "final.mdl").exists() or contents(exp) == expected
        run(*command[3:])
        assert contents(exp) == expected and not list(exp.glob(".*.tmp"))


def test_a_full_disk_leaves_the_old_model_whole(folder, tmp_path, cli, monkeypatch):
    """The disk fills at each write in turn."""
    exp = shutil.copytree(folder / "mono", tmp_path / "exp")
    before, unique = contents(exp), files.uuid.uuid4
    command = (*arguments(folder, "train-sat", exp), "--num-iters", 2)
    for room in itertools.count():
        writes = itertools.count()

        def fill(room=room, writes=writes):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, "No space left on device", str(exp))
            return unique()

        monkeypatch.setattr(files.uuid, "uuid4", fill)
        result = cli(*command, check=False)
        if result.returncode == 0:
            break
        assert "No space left on device" in result.stderr.splitlines()[-1]
        assert contents(exp) == before and not list(exp.glob(".*.tmp"))
    assert room > 8 and (exp / "final.alimdl").exists()


@pytest.mark.parametrize("step", ["train_deltas.sh", "train_sss.sh"])
def test_a_second_run_in_a_directory_is_turned_away(folder, tmp_path, script, monkeypatch, step):
    with locks.locked(tmp_path):
        monkeypatch.setenv(locks.HELD, "")  # the script is not this run's child
        result = script(f"steps/{step}", "train", "lang", "mono", tmp_path, cwd=folder, check=False)
        monkeypatch.undo()
    assert result.returncode == 1 and "another run is writing here" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == [".lock"]
