"""When a checkout's .venv is made, kept and made again. A stand-in for Python records the calls."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FAKE_PYTHON = """#!/bin/sh
case "$2" in
  venv) mkdir -p "$3/bin" && cp "$0" "$3/bin/python" && echo venv >>"$CALLS" ;;
  pip) echo pip >>"$CALLS"; exit "$PIP_STATUS" ;;
  pytest) shift 2; echo "pytest $*" ;;
esac
"""


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "a checkout"
    shutil.copytree(ROOT / "local/lib", folder / "local/lib")
    shutil.copy(ROOT / "test.sh", folder)
    shutil.copy(ROOT / "pyproject.toml", folder)
    (tmp_path / "python").write_text(FAKE_PYTHON)
    (tmp_path / "python").chmod(0o755)
    return folder


def run_tests(checkout, *arguments, pip_status=0):
    calls = checkout.parent / "calls"
    calls.write_text("")
    variables = {
        "PYTHON": checkout.parent / "python",
        "CALLS": calls,
        "PIP_STATUS": str(pip_status),
    }
    result = subprocess.run(
        [checkout / "test.sh", *arguments],
        env={"PATH": os.environ["PATH"], **variables},
        capture_output=True,
        text=True,
    )
    return result, calls.read_text().split()


def test_installs_once_and_passes_arguments_on(checkout):
    assert run_tests(checkout)[1] == ["venv", "pip"]
    result, calls = run_tests(checkout, "-k", "name")
    assert (result.stdout, calls) == (
        "pytest -n auto --maxprocesses 4 --dist loadfile -k name\n",
        [],
    )


def test_an_interrupted_installation_is_redone(checkout):
    result, _ = run_tests(checkout, pip_status=1)
    assert result.returncode == 1
    assert "pip could not install" in result.stderr
    assert result.stdout.count("\n") == 1  # pytest did not start
    assert run_tests(checkout)[1] == ["venv", "pip"]


def test_a_changed_pyproject_is_installed_until_that_succeeds(checkout):
    run_tests(checkout)
    with (checkout / "pyproject.toml").open("a") as project:
        project.write("# changed\n")
    assert run_tests(checkout, pip_status=1)[1] == ["pip"]
    assert run_tests(checkout)[1] == ["pip"]
    assert run_tests(checkout)[1] == []


def test_a_moved_checkout_is_installed_again(checkout):
    run_tests(checkout)
    assert run_tests(checkout.rename(checkout.with_name("moved")))[1] == ["venv", "pip"]


def test_a_venv_made_by_hand_is_installed_into(checkout):
    (checkout / ".venv/bin").mkdir(parents=True)
    shutil.copy(checkout.parent / "python", checkout / ".venv/bin")
    assert run_tests(checkout)[1] == ["pip"]
