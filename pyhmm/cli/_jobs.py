"""Running a step: its log file, and Kaldi's `--cmd`."""

import logging
import os
import shlex
import subprocess
import sys
from argparse import Namespace
from pathlib import Path
from types import ModuleType

from pyhmm.errors import InputError

_INSIDE_JOB = "PYHMM_INSIDE_JOB"


def run_as_job(command: ModuleType, args: Namespace, words: list[str]) -> int:
    """Run a command that defines `log_path(args)`, here or as one job of the user's launcher."""
    path: Path = command.log_path(args)
    path.parent.mkdir(parents=True, exist_ok=True)
    launcher = shlex.split(getattr(args, "cmd", ""))
    if _INSIDE_JOB in os.environ:  # the launcher keeps the log
        for handler in logging.getLogger("pyhmm").handlers:
            handler.setLevel(logging.DEBUG)
    elif launcher and Path(launcher[0]).name != "run.pl":
        return _submit(launcher, getattr(args, "nj", None) or 1, path, words)
    else:
        path.write_text(f"# pyhmm {shlex.join(words)}\n", encoding="utf-8", errors="replace")
        logging.getLogger("pyhmm").addHandler(logging.FileHandler(path, encoding="utf-8"))
    return command.run(args) or 0


def _submit(launcher: list[str], threads: int, log: Path, words: list[str]) -> int:
    # Launchers join their arguments into a shell line, so the quoted command goes in a file.
    script = log.with_suffix(".sh")
    job = shlex.join([sys.executable, "-m", "pyhmm", *words])
    script.write_text(f"{_INSIDE_JOB}=1 exec {job}\n", encoding="utf-8")
    call = [*launcher, "--num-threads", str(threads), str(log), "bash", str(script)]
    if subprocess.run(call, check=False).returncode == 0:
        return 0
    lines = log.read_text(errors="replace").splitlines() if log.exists() else []
    cause = next((line for line in reversed(lines) if not line.startswith("#")), "no output")
    raise InputError(f"the job failed: {cause}", log)
