import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile("seeded", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("seeded")


def _absent(name):
    """Fail in CI, which must run every such test, and skip elsewhere."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is absent")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference files beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "golden").is_dir():
        _absent(folder)
    return folder


@pytest.fixture(scope="session")
def golden(shared):
    return shared / "golden"


@pytest.fixture(scope="session")
def synthetic(tmp_path_factory):
    """The read-only folder that tests/synthetic.py describes. Parallel workers share one."""
    base = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        base = base.parent
    folder = base / "synthetic"
    with (base / "synthetic.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "done").exists():
            shutil.rmtree(folder, ignore_errors=True)
            # In a process of its own, as what espeak-ng says depends on what it has said before.
            subprocess.run([sys.executable, "-m", "tests.synthetic", folder], cwd=ROOT, check=True)
            (folder / "done").touch()
    return folder


@pytest.fixture(scope="session")
def peer():
    """`peer("HVite")` is the path of another toolkit's program; the test skips without it."""
    return lambda program: shutil.which(program) or pytest.skip(f"{program} is not on PATH")


@pytest.fixture(scope="session")
def sclite():
    """The command that runs NIST's scorer."""
    from pyhmm.scoring.sclite import find_sclite

    return find_sclite() or _absent("sclite (Debian package sctk)")


@pytest.fixture(scope="session")
def kaldi_utils(peer):
    """Kaldi's own utils/, in the source tree whose programs are on PATH."""
    utils = Path(peer("gmm-est")).resolve().parents[2] / "egs/wsj/s5/utils"
    return Path(peer(utils / "mkgraph.sh")).parent


@pytest.fixture(scope="session")
def script():
    """`script("steps/x.sh", arg, cwd=folder)` runs one of the recipe's scripts as a user would."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(name, *arguments, cwd, check=True, stdin=None):
        result = subprocess.run(
            [ROOT / name, *map(str, arguments)],
            cwd=cwd,
            env={**os.environ, "PATH": path},
            input=stdin,
            capture_output=True,
            text=True,
        )
        assert "Traceback" not in result.stderr, result.stderr
        assert not check or result.returncode == 0, result.stdout + result.stderr
        return result

    return run


@pytest.fixture
def cli(capsys):
    """`cli("command", arg)` runs a command in this process and returns its status and output."""
    from pyhmm.cli.main import main

    def run(*arguments, check=True):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        assert not check or status == 0, err
        return subprocess.CompletedProcess(arguments, status, out, err)

    return run
