"""Sharing items of work among threads, or among the jobs of the step's launcher.

A task is a function listed in `tasks`. Called with its arguments, it returns the function that
does one item. A count in place of the items stands for the numbers below it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from pyhmm.jobs.launcher import Launcher
from pyhmm.jobs.sums import Sums, partial_sums, total
from pyhmm.parallel import thread_map

Result = TypeVar("Result")

_launcher: Launcher | None = None


@contextmanager
def launching(launcher: Launcher | None) -> Iterator[None]:
    global _launcher
    before = _launcher
    _launcher = launcher
    try:
        yield
    finally:
        _launcher = before


def threads_within(jobs: int, threads_each: int) -> int:
    """For a task whose items are whole jobs. Here they run in turn, each on all the threads."""
    return threads_each if _launcher else jobs * threads_each


def share_out(
    task: Callable[..., Callable[[Any], Result]],
    arguments: Sequence[Any],
    items: int | Sequence[Any],
    threads: int,
) -> Iterator[Result]:
    """The result of each item, in order."""
    items = range(items) if isinstance(items, int) else items
    if _launcher is None or not items:
        return thread_map(task(*arguments), items, threads)
    from pyhmm.jobs.rounds import run_round  # cattrs is slow to import

    return run_round(_launcher, task, arguments, items, summed=False)


def share_sum(
    task: Callable[..., Callable[[Any], Sums]],
    arguments: Sequence[Any],
    items: int | Sequence[Any],
    threads: int,
) -> Sums:
    """The sum of results that are tuples of arrays. It is the same for any jobs."""
    items = range(items) if isinstance(items, int) else items
    if _launcher is None:
        return total(partial_sums(thread_map(task(*arguments), items, threads)))
    from pyhmm.jobs.rounds import run_round  # cattrs is slow to import

    return total(run_round(_launcher, task, arguments, items, summed=True))
