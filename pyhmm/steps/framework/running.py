"""What surrounds a step's work: its lock, log, backups and launcher."""

import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyhmm.errors import InputError
from pyhmm.formats.text import keeping_encoding, use_encoding
from pyhmm.jobs.launcher import Launcher
from pyhmm.jobs.sharing import launching
from pyhmm.locks import locked
from pyhmm.steps.framework.checks import split_words
from pyhmm.steps.framework.logs import command_line, logging_to
from pyhmm.steps.framework.outputs import Writes, guarding

Call = Any  # a namespace of one call's arguments and options
_OUR_RUN_PL = b"""exec pyhmm --as "$0" util run """
_one_step_at_a_time = threading.RLock()  # the logger, launcher and encoding are the process's


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a step needs around it. `step` describes the fields."""

    writes: Writes
    log: Callable[[Call], Path] | None
    lock: Callable[[Call], Path] | None
    jobs: Callable[[Call], int] | None


@contextmanager
def running(needs: Needs, call: Call, heading: str) -> Iterator[None]:
    """`heading` is the first line of the log."""
    with _one_step_at_a_time, keeping_encoding(), ExitStack() as stack:
        if getattr(call, "encoding", None) is not None:
            use_encoding(call.encoding)
        if not command_line.get():  # a command does this before it imports numpy
            _hold_blas_to_one_thread(stack)
        if needs.lock:
            stack.enter_context(locked(needs.lock(call)))
        elif needs.log:
            stack.enter_context(locked(needs.log(call).parent.parent))
        if needs.log:
            jobs = needs.jobs(call) if needs.jobs else getattr(call, "nj", 1)
            threads = getattr(call, "num_threads", 1)
            path = needs.log(call)
            words = _launcher_words(getattr(call, "cmd", ""))
            launcher = Launcher(words, path.parent, jobs, threads) if words else None
            stack.enter_context(logging_to(path, heading, jobs * threads))
            stack.enter_context(launching(launcher))
            if launcher:
                _end_tidily(stack)
        stack.enter_context(guarding(needs.writes, vars(call)))
        yield


def _hold_blas_to_one_thread(stack: ExitStack) -> None:
    """Our own threads use the cores."""
    import numpy  # noqa: F401 (only a library that is loaded can be limited)
    from threadpoolctl import threadpool_limits

    stack.enter_context(threadpool_limits(limits=1, user_api="blas"))


def _end_tidily(stack: ExitStack) -> None:
    """Take a request to end as an interrupt, which cancels the jobs on its way out."""
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        return
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup ignores the second
            signal.signal(number, signal.default_int_handler)
            stack.callback(signal.signal, number, signal.SIG_DFL)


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
