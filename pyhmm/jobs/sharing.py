"""Sharing numbered items of work among threads."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from pyhmm.parallel import thread_map

Result = TypeVar("Result")
Sums = TypeVar("Sums", bound=tuple[Any, ...])


def share_out(
    task: Callable[..., Callable[[int], Result]], arguments: Sequence[Any], items: int, threads: int
) -> Iterator[Result]:
    return thread_map(task(*arguments), range(items), threads)


def share_sum(
    task: Callable[..., Callable[[int], Sums]], arguments: Sequence[Any], items: int, threads: int
) -> Sums:
    parts = share_out(task, arguments, items, threads)
    total = next(parts)
    for part in parts:
        for mine, theirs in zip(total, part, strict=True):
            mine += theirs
    return total


def threads_within(jobs: int, threads_each: int) -> int:
    return jobs * threads_each
