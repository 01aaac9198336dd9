"""Slurm's programs: submitting a job array, asking after it, and cancelling it."""

import logging
import os
import re
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from pyhmm.errors import InputError
from pyhmm.jobs.owners import OWNERS, owners_are_gone

log = logging.getLogger(__name__)
_PATIENCE = 2.0  # seconds more for a program once we are cancelled; a step allows us 5 in all
_SUBMITTED = re.compile(r"^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))?$", re.M)
END_STATES = {  # and what each says of the job
    "BOOT_FAIL": "was lost with its node",
    "CANCELLED": "was cancelled",
    "COMPLETED": "ended without a trace on this disk, which its node must share",
    "DEADLINE": "missed its deadline",
    "FAILED": "failed",
    "NODE_FAIL": "was lost with its node",
    "OUT_OF_MEMORY": "needed more memory than --mem",
    "PREEMPTED": "was preempted",
    "TIMEOUT": "needed more time than --time",
    "UNLISTED": "left the queue without finishing",
}


@dataclass(frozen=True)
class State:
    """Of one job, as squeue gives it."""

    name: str = "UNLISTED"
    node: str = ""
    reason: str = ""

    @property
    def has_ended(self) -> bool:
        return self.name in END_STATES or self.reason.startswith("launch failed")  # held for good


class Client:
    """For one array. Signals are only noted, so that none can lose the id of a submitted job."""

    def __init__(self) -> None:
        self.id = ""
        self._cluster: list[str] = []
        self._signalled = False

    @contextmanager
    def noting_signals(self) -> Iterator[None]:
        def note(*_: object) -> None:
            self._signalled = True

        with ExitStack() as stack:
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    stack.callback(signal.signal, number, signal.signal(number, note))
            yield

    def is_cancelled(self) -> bool:
        return self._signalled or owners_are_gone()

    def submit(self, words: list[str]) -> None:
        status, output, errors = self._call(words)
        if found := _SUBMITTED.search(output):
            self.id = found[1]
            self._cluster = [f"--clusters={found[2]}"] if found[2] else []
        elif self.is_cancelled():
            raise KeyboardInterrupt
        else:
            problem = "refused the jobs" if status else "gave no job id"
            cure = "check the launcher's options and conf/slurm.conf"
            raise InputError(f"{words[0]} {problem} ({_one_line(errors or output)}); {cure}")

    def states(self) -> dict[str, State] | None:
        """By job number; None if the controller does not answer, which the jobs survive."""
        options = ["--noheader", "--array", "--states=all", "--format=%K|%T|%N|%r"]
        status, output, errors = self._call(
            ["squeue", *self._cluster, *options, f"--jobs={self.id}"]
        )
        if status and "Invalid job id" not in errors:
            if not self.is_cancelled():
                log.warning("still waiting, though squeue failed: %s", _one_line(errors))
            return None
        states = {}
        for line in output.splitlines():
            match line.split("|", 3):
                case [number, name, node, reason]:
                    states[number] = State(name=name, node=node, reason=reason)
        return states

    def cancel(self) -> None:
        status, _, errors = self._call(["scancel", *self._cluster, "--quiet", self.id])
        if status:
            log.warning("jobs may still run (%s); run scancel %s", _one_line(errors), self.id)

    def _call(self, words: list[str]) -> tuple[int, str, str]:
        """A program's status, output and errors."""
        # Owners are processes of this machine, and a user's filters could hide our jobs.
        hidden = (OWNERS, "SQUEUE_", "SCANCEL_")
        try:
            process = subprocess.Popen(
                words,
                env={k: v for k, v in os.environ.items() if not k.startswith(hidden)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                errors="replace",
                start_new_session=True,  # out of Ctrl-C's reach
            )
        except FileNotFoundError:
            cure = "work on a machine that can submit to Slurm, or use run.pl"
            raise InputError(f"{words[0]} is not on PATH; {cure}") from None
        wanted_at = time.monotonic()
        while True:
            with suppress(subprocess.TimeoutExpired):
                output, errors = process.communicate(timeout=0.2)
                return process.returncode, output, errors
            if not self.is_cancelled():
                wanted_at = time.monotonic()
            elif time.monotonic() > wanted_at + _PATIENCE:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def _one_line(text: str) -> str:
    lines = [line.strip().removeprefix("sbatch: ") for line in text.splitlines()]
    return ", ".join(line.removeprefix("error: ") for line in lines if line) or "it said nothing"
