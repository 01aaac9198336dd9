"""A step's log file."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

from pyhmm.errors import InputError

log = logging.getLogger("pyhmm")
command_line: ContextVar[str] = ContextVar("command_line", default="")  # empty in a Python call
USER_ERRORS = (InputError, OSError, MemoryError)


def explained(error: Exception) -> str:
    """One of `USER_ERRORS`, in a line."""
    if isinstance(error, MemoryError):
        return "out of memory; lower --nj, or use a smaller model"
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        cure = "; check the path" if isinstance(error, FileNotFoundError) else ""
        return f"{place}{error.strerror or error}{cure}"
    return str(error)


@contextmanager
def logging_to(path: Path, heading: str, threads: int) -> Iterator[None]:
    """Write all that the block logs to a new file, then its time or its error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"# {heading}\n", encoding="utf-8", errors="replace")
    file = logging.FileHandler(path, encoding="utf-8", errors="replace")
    start = time.monotonic()
    with ExitStack() as stack:
        stack.callback(file.close)
        if not log.isEnabledFor(logging.DEBUG):
            stack.enter_context(_logging_everything())
        log.addHandler(file)
        stack.callback(log.removeHandler, file)
        try:
            yield
        except USER_ERRORS as error:
            file.handle(logging.makeLogRecord({"msg": f"error: {explained(error)}"}))
            raise
        log.debug("# Accounting: time=%.1f threads=%d", time.monotonic() - start, threads)


class _ToRoot(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        logging.getLogger().handle(record)


@contextmanager
def _logging_everything() -> Iterator[None]:
    """The calling program's root logger still gets only the levels that it got before."""
    level = log.level
    propagated = log.propagate
    relay = _ToRoot(log.getEffectiveLevel())
    if propagated and (logging.getLogger().handlers or not log.handlers):
        log.addHandler(relay)
    log.propagate = False
    log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        log.setLevel(level)
        log.propagate = propagated
        log.removeHandler(relay)
