"""Kaldi's slurm.pl: a shell command, or a numbered array of them, run as one Slurm job array.

Jobs announce their end with a file, which is cheap to look for. The controller is asked only now
and then, to learn of the jobs that ended without one.
"""

import logging
import os
import shlex
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from pyhmm.files import write_bytes
from pyhmm.jobs.logs import cause_in, tail_of
from pyhmm.jobs.request import Job, Request
from pyhmm.jobs.slurm_client import END_STATES, Client, State
from pyhmm.jobs.status import log_ending, log_header, logged_status, raise_if_failed

log = logging.getLogger(__name__)
_LOOK_SECONDS = (0.02, 1.0)  # between looks for files: at first, and at most
_ASK_SECONDS = (3.0, 30.0)  # between questions to the controller
_FILE_SYSTEM_DELAY = 60.0  # that a shared disk may take to show a job's last words
_LONG_WAIT = 60.0
_SCRIPT = """\
n=$SLURM_ARRAY_TASK_ID
[ -z "$name" ] || log=${log//"$name"/$n} command=${command//"$name"/$n}
now() { LC_ALL=C date '+%a %b %e %T %Y'; }
cd "$place" || exit
printf '# %s \\n# Started at %s\\n# Running on %s as Slurm job %s\\n#\\n' \\
  "$command" "$(now)" "$HOSTNAME" "${SLURM_ARRAY_JOB_ID}_$n" >"$log" || exit
SECONDS=0
bash -c 'if [ -f path.sh ]; then . ./path.sh; fi; '"$command" </dev/null >>"$log" 2>&1
status=$?
if ((status == 137 || status == 143)); then # Slurm may know why, so the launcher ends the log
  echo "killed by signal $((status - 128))"
  exit "$status"
fi
printf '# Accounting: time=%d threads=%d\\n# Ended (code %d) at %s, elapsed time %d seconds\\n' \\
  "$SECONDS" "$threads" "$status" "$(now)" "$SECONDS" >>"$log"
: >"$folder/ended.$n.$status"
exit "$status"
"""


@dataclass(frozen=True)
class Submission:
    words: list[str]  # sbatch and its options
    threads: int  # of each job


def run_on_slurm(request: Request, submission: Submission) -> None:
    """Submit the jobs and wait for them. An interruption cancels them."""
    client = Client()
    for job in request.jobs:
        job.log.parent.mkdir(parents=True, exist_ok=True)
        if job.log.is_file():  # or a job that never starts would seem to have run
            job.log.unlink()
    with (
        client.noting_signals(),
        tempfile.TemporaryDirectory(
            prefix="slurm.", dir=request.jobs[0].log.parent.absolute(), ignore_cleanup_errors=True
        ) as folder,
    ):
        client.submit(_sbatch_words(request, submission, Path(folder)))
        array = _Array(client, request, Path(folder), submission.threads)
        try:
            statuses = array.wait()
        finally:
            if array.may_be_running():
                client.cancel()
    raise_if_failed(request.jobs, statuses)


def _sbatch_words(request: Request, submission: Submission, folder: Path) -> list[str]:
    values = {
        "name": request.variable,
        "log": request.template.log,
        "command": request.template.command,
        "place": Path.cwd(),
        "folder": folder,
        "threads": submission.threads,
    }
    settings = "".join(f"{key}={shlex.quote(str(value))}\n" for key, value in values.items())
    write_bytes(folder / "job.sh", os.fsencode(f"#!/usr/bin/env bash\n{settings}{_SCRIPT}"))
    limit = request.max_jobs_run()
    output = f"{str(folder).replace('%', '%%')}/output.%a"
    named = any(word.startswith(("-J", "--job-name")) for word in submission.words)
    return [
        *submission.words,
        *([] if named else [f"--job-name={request.template.log.stem}"]),
        f"--array={request.numbers[0]}-{request.numbers[-1]}" + (f"%{limit}" if limit else ""),
        f"--output={output}",
        f"--error={output}",
        str(folder / "job.sh"),
    ]


class _Array:
    """A submitted job array, and what is known so far of how its jobs ended."""

    def __init__(self, client: Client, request: Request, folder: Path, threads: int) -> None:
        self._client = client
        self._folder = folder
        self._threads = threads
        self._jobs = dict(zip(request.numbers, request.jobs, strict=True))
        self._statuses: dict[int, int] = {}
        self._silent_since: dict[int, float] = {}
        self._reasons = {"None"}
        self._any_lost = False
        self._start = time.monotonic()

    def wait(self) -> list[int]:
        """Each job's exit status."""
        ask_at = _ASK_SECONDS[0]
        while self._unfinished():
            if self._client.is_cancelled():
                raise KeyboardInterrupt
            if self._age() >= ask_at:
                self._ask()
                ask_at = self._age() + _clamped(self._age() / 4, _ASK_SECONDS)
            time.sleep(_clamped(self._age() / 200, _LOOK_SECONDS))
        return [self._statuses[number] for number in self._jobs]

    def may_be_running(self) -> bool:
        """Slurm may hold a lost job, or start it again."""
        return self._any_lost or len(self._statuses) < len(self._jobs)

    def _age(self) -> float:
        return time.monotonic() - self._start

    def _unfinished(self) -> list[int]:
        for path in self._folder.iterdir():
            if path.name.startswith("ended."):
                _, number, status = path.name.split(".")
                self._statuses[int(number)] = int(status)
        return [number for number in self._jobs if number not in self._statuses]

    def _ask(self) -> None:
        if (states := self._client.states()) is None:
            return
        for number in self._unfinished():
            state = states.get(str(number), State())
            if state.has_ended:
                self._settle(number, state)
            elif self._age() > _LONG_WAIT and state.reason not in self._reasons:
                self._reasons.add(state.reason)
                log.info("Slurm job %s is waiting: %s", self._client.id, state.reason)

    def _settle(self, number: int, state: State) -> None:
        """Find the status of a job that has ended without its file, unless that may yet come."""
        job = self._jobs[number]
        if (status := logged_status(job.log)) is not None:
            self._statuses[number] = status
            return
        if state.name == "UNLISTED" and number not in self._silent_since and not job.log.exists():
            state = State("CANCELLED")  # Slurm keeps no record of one that was still waiting
        silence = self._age() - self._silent_since.setdefault(number, self._age())
        if state.name in ("COMPLETED", "UNLISTED") and silence < _FILE_SYSTEM_DELAY:
            return
        self._statuses[number] = 1
        self._any_lost = True
        self._end_log(job, self._explain(number, state))

    def _explain(self, number: int, state: State) -> str:
        facts = state.name + (f" on {state.node}" if state.node else "")
        facts += f", {state.reason}" if state.reason not in ("", "None") else ""
        output = self._folder / f"output.{number}"
        said = f": {cause_in(output)}" if tail_of(output).strip() else ""
        fate = END_STATES.get(state.name, "could not start")
        return f"error: Slurm job {self._client.id}_{number} {fate} ({facts}){said}"

    def _end_log(self, job: Job, error: str) -> None:
        tail = tail_of(job.log)
        if not tail:
            start = log_header(job)
        elif tail.endswith("\n"):
            start = ""
        else:
            start = "\n"
        ending = log_ending(status=1, seconds=round(self._age()), threads=self._threads)
        with job.log.open("a", encoding="utf-8", errors="surrogateescape") as stream:
            stream.write(f"{start}{error}\n{ending}")


def _clamped(value: float, bounds: tuple[float, float]) -> float:
    least, most = bounds
    return min(max(value, least), most)
