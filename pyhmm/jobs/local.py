"""Kaldi's run.pl: the jobs of a request, run on this machine with a log each."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from pyhmm.errors import InputError
from pyhmm.jobs.request import Job, Request
from pyhmm.jobs.status import log_ending, log_header, logged_status, raise_if_failed
from pyhmm.parallel import usable_threads


def run_locally(request: Request) -> None:
    pick = _pick(request)
    pool = ThreadPoolExecutor(_jobs_at_once(request))
    try:
        statuses = list(pool.map(lambda job: _run_if_picked(job, pick), request.jobs))
    finally:
        pool.shutdown(cancel_futures=True)
    raise_if_failed(request.jobs, statuses)


def _jobs_at_once(request: Request) -> int:
    if limit := request.max_jobs_run():
        return limit
    jobs = len(request.jobs)
    cores = usable_threads(jobs)
    return jobs if jobs < 1.4 * cores else cores  # a few jobs over are not worth a second round


def _pick(request: Request) -> str:
    pick = ["all", *request.values_of("--pick")][-1]
    if pick not in ("all", "failed", "incomplete"):
        raise InputError(f'--pick is "{pick}"; give all, failed or incomplete')
    return pick


def _run_if_picked(job: Job, pick: str) -> int:
    status = None if pick == "all" else logged_status(job.log)
    if status == 0 or (status and pick == "incomplete"):
        return status
    return _run(job)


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
