"""Running a step: its log file, and Kaldi's `--cmd`."""

import logging
import os
import shlex
import shutil
import signal
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType

from pyhmm.cli._arguments import split_words
from pyhmm.errors import InputError
from pyhmm.jobs.launcher import Launcher
from pyhmm.jobs.sharing import launching

_OUR_RUN_PL = b"""exec pyhmm --as "$0" util run """


def run_step(command: ModuleType, args: Namespace, words: list[str]) -> int:
    """Run a command that defines `log_path(args)`.

    Its work is shared among `--nj` jobs, or among `jobs(args)` if the command defines that.
    """
    path: Path = command.log_path(args)
    program = _launcher_words(getattr(args, "cmd", ""))
    jobs = command.jobs(args) if hasattr(command, "jobs") else getattr(args, "nj", 1)
    threads = getattr(args, "num_threads", 1)
    launcher = Launcher(program, path.parent, jobs, threads) if program else None
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"# pyhmm {shlex.join(words)}\n", encoding="utf-8", errors="replace")
    log = logging.getLogger("pyhmm")
    start = time.monotonic()
    log.addHandler(logging.FileHandler(path, encoding="utf-8", errors="replace"))
    with launching(launcher), _ending_tidily(launcher is not None):
        status = command.run(args) or 0
    log.debug("# Accounting: time=%.1f threads=%d", time.monotonic() - start, jobs * threads)
    return status


@contextmanager
def _ending_tidily(has_jobs: bool) -> Iterator[None]:
    """Take a request to end as an interrupt, which cancels the jobs on its way out."""
    with ExitStack() as stack:
        for number in (signal.SIGTERM, signal.SIGHUP) if has_jobs else ():
            if signal.getsignal(number) == signal.SIG_DFL:  # nohup ignores the second
                signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield


def _launcher_words(cmd: str) -> list[str]:
    """None for our own run.pl, whose jobs are threads here, which start far sooner."""
    name, *options = split_words(cmd, "--cmd") or ["run.pl"]
    found = shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "utils"]))
    if found is None:
        if Path(name).name == "run.pl":
            return []
        cure = "put it on PATH, or use run.pl or utils/slurm.pl"
        raise InputError(f'the launcher "{name}" of --cmd is missing or not executable; {cure}')
    with Path(found).open("rb") as script:
        return [] if _OUR_RUN_PL in script.read(1024) else [found, *options]
