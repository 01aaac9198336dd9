"""What turns a hang, a huge allocation, a command or a stray vector access into a failure."""

import faulthandler
import os
import resource
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

from numba.core import cgutils

from pyhmm.search import lanes

CHECKS_BOUNDS = os.environ.get("NUMBA_BOUNDSCHECK") == "1"
_HANG_SECONDS = 60  # of processor time; a case takes milliseconds, unless it compiles a kernel


class Hang(BaseException):
    pass


@contextmanager
def memory_limit(spare):
    """Allocating more than `spare` further bytes raises MemoryError. Only Linux enforces it."""
    before, usage = resource.getrlimit(resource.RLIMIT_AS), Path("/proc/self/statm")
    if usage.exists() and before[0] == resource.RLIM_INFINITY:
        used = int(usage.read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + spare, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@contextmanager
def hang_limit():
    """Compiled code cannot be interrupted, so there the run ends with a dump of the stack."""

    def stop(*_):
        raise Hang

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, _HANG_SECONDS)
    faulthandler.dump_traceback_later(5 * _HANG_SECONDS, exit=True, file=sys.__stderr__)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def check_lanes(patch):
    """numba's bounds checks do not cover our vector loads and stores, so add them there."""
    assert os.environ.get("NUMBA_CACHE_DIR"), "checked kernels need a NUMBA_CACHE_DIR of their own"
    unchecked = lanes._address

    def address(context, builder, kind, args):
        size, first = context.make_array(kind)(context, builder, args[0]).nitems, args[1]
        for index in (first, builder.add(first, first.type(lanes.LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, size)
        return unchecked(context, builder, kind, args)

    patch.setattr(lanes, "_address", address)
