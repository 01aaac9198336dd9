"""Sharing numbered items of work among threads, or among the jobs of the step's launcher.

A task is a module's function. Called with its arguments, it returns the function that does one
item. Both the arguments and the results must be values that `messages` can carry.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from pyhmm.jobs.launcher import Launcher
from pyhmm.parallel import thread_map

Result = TypeVar("Result")
Sums = TypeVar("Sums", bound=tuple[Any, ...])  # of arrays
_Block = tuple[int, int, Any]  # the sum of so many items from a first one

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
    task: Callable[..., Callable[[int], Result]], arguments: Sequence[Any], items: int, threads: int
) -> Iterator[Result]:
    """The result of each item, in order."""
    if _launcher is None or not items:
        return thread_map(task(*arguments), range(items), threads)
    parts = _launcher.run(_label(task, arguments), _listed, (task, list(arguments)), items)
    return (result for part in parts for result in part)


def share_sum(
    task: Callable[..., Callable[[int], Sums]], arguments: Sequence[Any], items: int, threads: int
) -> Sums:
    """Items are added in pairs, then pairs of pairs, so the sum is the same for any jobs."""
    if _launcher is None:
        blocks = _summed(task, arguments, range(items), threads)
    else:
        parts = _launcher.run(_label(task, arguments), _summed, (task, list(arguments)), items)
        blocks = _paired(block for part in parts for block in part)
    for _, _, other in blocks[1:]:
        _add(blocks[0][2], other)
    return blocks[0][2]


def _label(task: Callable[..., Any], arguments: Sequence[Any]) -> str:
    """For the logs. A task that only wraps another takes that one's name."""
    return str(getattr(arguments[0], "__name__", task.__name__)).strip("_")


def _listed(task: Callable[..., Any], arguments: Sequence[Any], items: range) -> list[Any]:
    return list(map(task(*arguments), items))


def _summed(
    task: Callable[..., Any], arguments: Sequence[Any], items: range, threads: int = 1
) -> list[_Block]:
    results = thread_map(task(*arguments), items, threads)
    return _paired((item, 1, sums) for item, sums in zip(items, results, strict=True))


def _paired(blocks: Iterable[_Block]) -> list[_Block]:
    stack: list[_Block] = []
    for first, size, sums in blocks:
        while stack and stack[-1][1] == size and stack[-1][0] % (2 * size) == 0:
            first, _, earlier = stack.pop()
            size = 2 * size
            sums = _add(earlier, sums)
        stack.append((first, size, sums))
    return stack


def _add(total: Sums, other: Sums) -> Sums:
    for mine, theirs in zip(total, other, strict=True):
        mine += theirs
    return total
