"""One run at a time in a directory. The system drops a lock when its holder dies."""

import fcntl
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyhmm.errors import InputError

LOCK = ".lock"
HELD = "PYHMM_LOCKS"  # directories that a script or step has locked for its children, one a line
_PATIENCE = 3.0  # seconds that a killed run may take to end
_LEFTOVERS = (".*.????????.tmp", "log/jobs.????????")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    before = os.environ.get(HELD, "")
    name = str(folder.resolve())
    if name in before.splitlines():
        yield
        return
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / LOCK).open("a") as stream:
        take_lock(stream.fileno(), folder)
        os.environ[HELD] = f"{before}\n{name}"
        try:
            yield
        finally:
            os.environ[HELD] = before


def take_lock(descriptor: int, folder: Path) -> None:
    """Lock an open file, and clear away what a killed run left in its folder."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            break
        except BlockingIOError:
            if time.monotonic() > deadline:
                cure = "wait for it to end, or write to another directory"
                raise InputError(f"another run is writing here; {cure}", folder) from None
            time.sleep(0.05)
        except OSError:  # some cluster file systems have no locks
            return
    for path in (found for pattern in _LEFTOVERS for found in folder.glob(pattern)):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
