"""Kaldi's run.pl: a shell command, or a numbered array of them, run here with a log each."""

import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.jobs.logs import cause_in, tail_of
from pyhmm.parallel import usable_threads

_USAGE = "%(prog)s [--max-jobs-run N] [--pick all|failed|incomplete] [JOB=1:N] LOG COMMAND..."
_ARRAY = re.compile(r"(\w+)=(\d+)(?::(\d+))?")
_ENDED = re.compile(r"# Ended \(code (\d+)(; signal \d+)?\)")
_VALUES_TAKEN = {"-V": 0, "-pe": 2}  # every other option of a queue takes one


@dataclass(frozen=True)
class Job:
    log: Path
    command: str


@dataclass(frozen=True)
class Request:
    template: Job
    options: list[list[str]]  # each a name and its values
    name: str = ""  # that stands for a job's number in the template
    numbers: range = range(1, 2)

    @cached_property
    def jobs(self) -> list[Job]:
        if not self.name:
            return [self.template]
        log = str(self.template.log)
        command = self.template.command
        return [
            Job(Path(log.replace(self.name, n)), command.replace(self.name, n))
            for n in map(str, self.numbers)
        ]


def run(parser: Parser, words: list[str]) -> None:
    """Run a shell command with its output in LOG; with JOB=1:N, once for each value of JOB.

    Options meant for a queue, such as --mem 2G, are accepted and have no effect here.
    """
    parser.usage = _USAGE
    request = read_request(parser, words)
    pick = _pick(request)
    pool = ThreadPoolExecutor(_jobs_at_once(request))
    try:
        statuses = list(pool.map(lambda job: _run_if_picked(job, pick), request.jobs))
    finally:
        pool.shutdown(cancel_futures=True)
    report_failures(request.jobs, statuses)


def report_failures(jobs: list[Job], statuses: list[int]) -> None:
    failed = [(job, status) for job, status in zip(jobs, statuses, strict=True) if status]
    if failed:
        job, status = failed[0]
        which = "the job" if len(statuses) == 1 else f"{len(failed)} of {len(statuses)} jobs"
        raise InputError(f"{which} failed with status {status}: {cause_in(job.log)}", job.log)


def read_request(parser: Parser, words: list[str]) -> Request:
    """The command line that all of Kaldi's launchers share; options may follow JOB=1:N too."""
    if len(words) < 2:
        asked = words in (["-h"], ["--help"])
        parser.print_help(sys.stdout if asked else sys.stderr)
        parser.exit(0 if asked else 2)
    options = []
    array = None
    while words:
        if words[0].startswith("-"):
            size = 1 + _VALUES_TAKEN.get(words[0], 1)
            options.append(words[:size])
        elif array is None and (array := _ARRAY.fullmatch(words[0])):
            size = 1
        else:
            break
        words = words[size:]
    if len(words) < 2:
        raise InputError("the log file or the command is missing; give both")
    log = words[0]
    command = " ".join(map(_quoted, words[1:]))
    if array is None:
        return Request(Job(Path(log), command), options)
    name = array[1]
    first = int(array[2])
    last = int(array[3] or array[2])
    if first > last or (array[3] and first == 0):
        raise InputError(f"{array[0]} is not a range of jobs; count upwards from 1 or more")
    if last > first and name not in log:
        raise InputError(f"all jobs would share this log; put {name} in its name", log)
    return Request(Job(Path(log), command), options, name, range(first, last + 1))


def _quoted(word: str) -> str:
    """Kaldi's rule: a word without blanks is shell syntax, so that \\| and \\> work."""
    if re.fullmatch(r"\S+", word, re.ASCII):
        return word
    return f"'{word}'" if '"' in word else f'"{word}"'


def _values(request: Request, *names: str) -> list[str]:
    return [option[1] for option in request.options if option[0] in names]


def jobs_limit(request: Request) -> int | None:
    limits = _values(request, "--max-jobs-run", "-tc")
    if not all(limit.isdecimal() and int(limit) > 0 for limit in limits):
        raise InputError("--max-jobs-run is not a whole number above 0; correct it")
    return min(map(int, limits), default=None)


def _jobs_at_once(request: Request) -> int:
    if limit := jobs_limit(request):
        return limit
    jobs = len(request.jobs)
    cores = usable_threads(jobs)
    return jobs if jobs < 1.4 * cores else cores  # a few jobs over are not worth a second round


def _pick(request: Request) -> str:
    pick = ["all", *_values(request, "--pick")][-1]
    if pick not in ("all", "failed", "incomplete"):
        raise InputError(f'--pick is "{pick}"; give all, failed or incomplete')
    return pick


def _run_if_picked(job: Job, pick: str) -> int:
    status = None if pick == "all" else logged_status(job.log)
    if status == 0 or (status and pick == "incomplete"):
        return status
    return _run(job)


def logged_status(log: Path) -> int | None:
    """None unless the log shows that its job ended."""
    if not (endings := _ENDED.findall(tail_of(log))):
        return None
    code, signal = endings[-1]
    return int(code) or int(bool(signal))


def log_header(job: Job) -> str:
    return f"# {job.command} \n# Started at {time.ctime()}\n#\n"


def log_ending(status: int, seconds: int, threads: int = 1) -> str:
    ending = f"# Ended (code {status}) at {time.ctime()}, elapsed time {seconds} seconds"
    return f"# Accounting: time={seconds} threads={threads}\n{ending}\n"


def _run(job: Job) -> int:
    job.log.parent.mkdir(parents=True, exist_ok=True)
    job.log.write_text(log_header(job), encoding="utf-8", errors="surrogateescape")
    start = time.monotonic()
    with job.log.open("ab", buffering=0) as log:
        status = subprocess.call(
            ["bash", "-c", job.command],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            close_fds=False,  # the command may name a process substitution of its caller
        )
        status = status if status >= 0 else 128 - status
        log.write(log_ending(status, round(time.monotonic() - start)).encode())
    return status
