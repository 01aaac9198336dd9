"""Writing files so that a failure never leaves half of one."""

import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pyhmm.errors import InputError


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Write under a temporary name, and rename once the block ends without an error."""
    if path.exists() and not path.is_file():
        with path.open("wb") as stream:  # a device or a named pipe must not be replaced
            yield stream
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with temporary.open("wb") as stream:
            yield stream
        temporary.replace(path)
    except OSError as error:
        if error.filename in (None, os.fspath(temporary)):
            error.filename = os.fspath(path)
        raise
    finally:
        temporary.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes) -> None:
    with atomic_write(path) as stream:
        stream.write(data)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with atomic_write(path) as stream:
        stream.writelines(f"{line}\n".encode() for line in lines)


def copy_file(source: Path, target: Path) -> None:
    with source.open("rb") as reader, atomic_write(target) as writer:
        shutil.copyfileobj(reader, writer)


def require_file(path: Path, cure: str) -> Path:
    """`path`, or an error that says how to make it."""
    if not path.exists():
        raise InputError(f"no such file; {cure}", path)
    return path


@contextmanager
def draft_folder(folder: Path) -> Iterator[Path]:
    """A temporary place inside `folder`. Errors name its files as if they were in `folder`."""
    place = folder / f".staged.{uuid.uuid4().hex[:8]}.tmp"
    place.mkdir(parents=True)
    try:
        yield place
    except OSError as error:
        error.filename = error.filename and os.fspath(error.filename).replace(f"/{place.name}", "")
        raise
    except InputError as error:
        error.args = (re.sub(f"/{place.name}|{place.name}/", "", str(error)),)
        raise
    finally:
        shutil.rmtree(place, ignore_errors=True)


@contextmanager
def staged(folder: Path, replaces: Sequence[str], last: Sequence[str]) -> Iterator[Path]:
    """A place for files that belong together. They enter `folder` only once all are written.

    The old files that match the patterns `replaces` go. Those named in `last` say that the rest is
    whole: they go first, and come last.
    """
    with draft_folder(folder) as place:
        yield place
        for old in [
            path for pattern in (*reversed(last), *replaces) for path in folder.glob(pattern)
        ]:
            old.unlink(missing_ok=True)
        names = [path.relative_to(place) for path in place.rglob("*") if path.is_file()]
        for name in sorted(names, key=lambda n: last.index(str(n)) if str(n) in last else -1):
            (folder / name).parent.mkdir(exist_ok=True)
            (place / name).replace(folder / name)
