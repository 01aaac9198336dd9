"""Rounds of jobs through a launcher with the command line of Kaldi's run.pl and queue.pl."""

import logging
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.jobs.logs import cause_in, cause_in_text
from pyhmm.jobs.owners import OWNERS, owners_are_gone

log = logging.getLogger(__name__)
_ATTEMPTS = 3
_FILE_SYSTEM_DELAY = 20.0  # seconds that a shared disk may take to show a finished job's result
_POLL = 0.2
_PLAIN = re.compile(r"(?![-~])[\w ./+,:@=%~-]+")


@dataclass
class Launcher:
    words: Sequence[str]  # such as slurm.pl --mem 2G
    logs: Path  # a folder that all the machines see
    jobs: int
    threads: int = 1  # of each job
    rounds: int = 0

    def __post_init__(self) -> None:
        # Launchers make a shell line of their arguments, and number each JOB in it.
        if "JOB" in str(self.logs) or not _PLAIN.fullmatch(str(self.logs)):
            problem = "a launcher would misread this name, as it has JOB or shell syntax in it"
            raise InputError(f"{problem}; rename the directory", self.logs)

    def run(self, label: str, write_task: Callable[[Path], None], jobs: int) -> Iterator[Path]:
        """The file of each job's result, which lasts until the iteration ends."""
        self.rounds += 1
        logs = self.logs / f"{label}.{self.rounds}.JOB.log"
        with self._round_folder() as folder:
            write_task(folder / "task")
            command = shlex.join([sys.executable, "-m", "pyhmm", "job", str(folder)])
            write_lines(
                folder / "job.sh", [f'cd {shlex.quote(str(Path.cwd()))} && exec {command} "$1"']
            )
            self._run_until_done(folder, logs, jobs)
            for job in range(1, jobs + 1):
                yield folder / f"result.{job}"

    @contextmanager
    def _round_folder(self) -> Iterator[Path]:
        """Jobs stop when it is gone, which cancels them under any launcher."""
        self.logs.mkdir(parents=True, exist_ok=True)
        folder = self.logs / f"jobs.{os.urandom(4).hex()}"
        folder.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _run_until_done(self, folder: Path, logs: Path, jobs: int) -> None:
        def unfinished() -> list[int]:
            done = {path.name for path in folder.iterdir()}  # listing it refreshes an NFS cache
            return [job for job in range(1, jobs + 1) if f"result.{job}" not in done]

        for attempt in range(1, _ATTEMPTS + 1):
            waiting = unfinished()
            for job in waiting:  # an earlier run's log would give the wrong cause
                _log_of(logs, job).unlink(missing_ok=True)
            failed, said = self._submit(folder, logs, waiting)
            deadline = time.monotonic() + (0 if failed else _FILE_SYSTEM_DELAY)
            while unfinished() and time.monotonic() < deadline:
                time.sleep(_POLL)
            if not (waiting := unfinished()):
                return
            path = _log_of(logs, waiting[0])
            cause = cause_in(path) if path.exists() else cause_in_text(said)
            which = f"{len(waiting)} of {jobs} jobs failed"
            if attempt == _ATTEMPTS:
                raise InputError(f"{which} {attempt} times: {cause}", _if_there(path))
            for failure in filter(Path.exists, (_log_of(logs, job) for job in waiting)):
                failure.replace(f"{failure}.{attempt}")
            place = _if_there(Path(f"{path}.{attempt}")) or self.words[0]
            log.warning("%s, and will run again: %s: %s", which, place, cause)

    def _submit(self, folder: Path, logs: Path, jobs: Sequence[int]) -> tuple[bool, str]:
        """Whether the launcher failed, and what it printed."""
        options = ["--num-threads", str(self.threads)] * (self.threads > 1)
        owners = {OWNERS: f"{os.environ.get(OWNERS, '')} {os.getpid()}".strip()}
        with tempfile.TemporaryFile() as output, ExitStack() as stack:
            processes = []
            for first, last in _spans(jobs):
                call = [
                    *self.words,
                    *options,
                    f"JOB={first}:{last}",
                    logs,
                    "bash",
                    folder / "job.sh",
                    "JOB",
                ]
                process = subprocess.Popen(
                    list(map(str, call)), env=os.environ | owners, stdout=output, stderr=output
                )
                stack.callback(_stop, process)
                processes.append(process)
            statuses = list(map(_wait, processes))
            output.seek(0)
            return any(statuses), output.read().decode(errors="replace")


def _log_of(logs: Path, job: int) -> Path:
    return logs.with_name(logs.name.replace("JOB", str(job)))


def _if_there(path: Path) -> Path | None:
    return path if path.exists() else None


def _spans(jobs: Sequence[int]) -> Iterator[tuple[int, int]]:
    firsts = (job for job in jobs if job - 1 not in jobs)
    return zip(firsts, (job for job in jobs if job + 1 not in jobs), strict=True)


def _wait(process: subprocess.Popen[bytes]) -> int:
    while not owners_are_gone():
        try:
            return process.wait(_POLL)
        except subprocess.TimeoutExpired:
            pass
    raise KeyboardInterrupt


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()  # does nothing once it has ended
    try:
        process.wait(5)
    except subprocess.TimeoutExpired:
        process.kill()
