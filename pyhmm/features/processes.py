"""Forked workers, for many short numpy calls, between which threads would queue for the GIL."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from typing import Any

from pyhmm.errors import InputError
from pyhmm.parallel import Item, Result, thread_map, usable_threads

_LARGEST_BATCH = 32
_function: Callable[[Any], Any]  # set in each worker


def process_map(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Iterator[Result]:
    """Results in the order of `items`. Threads do the work where forking is not safe."""
    workers = min(usable_threads(jobs), len(items))
    if workers < 2 or sys.platform != "linux":
        yield from thread_map(function, items, jobs)
        return
    batch = min(len(items) // (8 * workers) + 1, _LARGEST_BATCH)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start, (function,))
    try:
        yield from pool.map(_call, items, chunksize=batch)
    except BrokenProcessPool:
        raise InputError("a worker was killed; if memory ran out, lower --nj") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start(function: Callable[[Any], Any]) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call(item: Any) -> Any:
    return _function(item)
