"""How a job began and ended, in the lines that Kaldi's launchers put around its log."""

import re
import time
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.jobs.logs import cause_in, tail_of
from pyhmm.jobs.request import Job

_ENDED = re.compile(r"# Ended \(code (\d+)(; signal \d+)?\)")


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


def raise_if_failed(jobs: list[Job], statuses: list[int]) -> None:
    failed = [(job, status) for job, status in zip(jobs, statuses, strict=True) if status]
    if failed:
        job, status = failed[0]
        which = "the job" if len(statuses) == 1 else f"{len(failed)} of {len(statuses)} jobs"
        raise InputError(f"{which} failed with status {status}: {cause_in(job.log)}", job.log)
