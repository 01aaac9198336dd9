"""Running a step: its log file, and Kaldi's `--cmd`."""

import logging
import os
import shlex
import subprocess
import sys
import time
from argparse import Namespace
from pathlib import Path
from types import ModuleType

from pyhmm.cli._arguments import split_words
from pyhmm.errors import InputError

_INSIDE_JOB = "PYHMM_INSIDE_JOB"


def run_as_job(command: ModuleType, args: Namespace, words: list[str]) -> int:
    """Run a command that defines `log_path(args)`, here or as one job of the user's launcher.

    The launcher is asked for `--nj` threads, or for `threads(args)` if the command defines that.
    """
    path: Path = command.log_path(args)
    path.parent.mkdir(parents=True, exist_ok=True)
    launcher = split_words(getattr(args, "cmd", ""), "--cmd")
    if _INSIDE_JOB in os.environ:  # the launcher keeps the log
        details = logging.StreamHandler()
        details.addFilter(lambda record: record.levelno < logging.INFO)
        logging.getLogger("pyhmm").addHandler(details)
    elif launcher and Path(launcher[0]).name != "run.pl":
        threads = command.jobs(args) if hasattr(command, "jobs") else getattr(args, "nj", 1)
        return _submit(launcher, threads, path, words)
    else:
        path.write_text(f"# pyhmm {shlex.join(words)}\n", encoding="utf-8", errors="replace")
        logging.getLogger("pyhmm").addHandler(logging.FileHandler(path, encoding="utf-8"))
    start = time.monotonic()
    status = command.run(args) or 0
    logging.getLogger("pyhmm").debug("# Accounting: time=%.1f threads=1", time.monotonic() - start)
    return status


def _submit(launcher: list[str], threads: int, log: Path, words: list[str]) -> int:
    # Launchers join their arguments into a shell line, so the quoted command goes in a file.
    script = log.with_suffix(".sh")
    job = shlex.join([sys.executable, "-m", "pyhmm", *words])
    script.write_text(f"{_INSIDE_JOB}=1 exec {job}\n", encoding="utf-8")
    call = [*launcher, "--num-threads", str(threads), str(log), "bash", str(script)]
    status = subprocess.run(call, check=False).returncode
    lines = log.read_text(errors="replace").splitlines() if log.exists() else []
    said = [line for line in lines if not line.startswith("#")] or ["no output"]
    if status:
        raise InputError(f"the job failed: {said[-1]}", log)
    for line in said:
        if line.startswith("pyhmm "):
            logging.getLogger("pyhmm").info("%s", line.partition(": ")[2])
    return 0
