"""Kaldi's names for inputs and outputs: files, "-", pipes, offsets, and `ark:` or `scp:`."""

import logging
import mmap
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from pyhmm.errors import InputError
from pyhmm.files import atomic_write
from pyhmm.formats.kaldi.mistakes import command_mistake, missing_program_cure
from pyhmm.formats.text import read_bytes

log = logging.getLogger(__name__)

READ_OPTIONS = frozenset({"o", "no", "s", "ns", "cs", "ncs", "p", "np", "b", "t", "bg"})
WRITE_OPTIONS = frozenset({"b", "t", "f", "nf", "p"})
_LOCATION = re.compile(r"(.*?)(?::([0-9]{1,18}))?(?:\[([-0-9:,]*)\])?", re.DOTALL)
_MAP_FROM = 1 << 20
_NOT_FOUND = re.compile(r"^\S*sh: .*: (command )?not found$")


@dataclass(frozen=True)
class Specifier:
    """`ark,scp,t:a,b` has the kinds ("ark", "scp"), the option "t" and the target "a,b"."""

    kinds: tuple[str, ...]
    options: frozenset[str]
    target: str

    @classmethod
    def parse(cls, text: str, allowed: frozenset[str]) -> "Specifier":
        head, colon, target = text.partition(":")
        words = [word.strip() for word in head.split(",")]
        kinds = tuple(word for word in words if word in ("ark", "scp"))
        if not colon or not kinds:
            raise InputError(f'"{text}" does not name a table; write ark:FILE or scp:FILE')
        options = frozenset(words) - set(kinds)
        if unknown := sorted(options - allowed):
            known = ", ".join(sorted(allowed))
            raise InputError(f'"{text}" has the unknown option "{unknown[0]}"; use {known}')
        return cls(kinds, options, target.strip())


@dataclass(frozen=True)
class Location:
    """Where one object is: `source`, `source:offset` or either with a `[range]`."""

    source: str
    offset: int
    range: str | None

    @classmethod
    def parse(cls, text: str) -> "Location":
        match = _LOCATION.fullmatch(text)
        assert match is not None
        return cls(match[1], int(match[2] or 0), match[3])


def read_input(source: str | Path) -> bytes | mmap.mmap:
    """The bytes of a file, of "-" or of "command |". A Path is always a file."""
    if isinstance(source, str):
        if source in ("", "-"):
            return sys.stdin.buffer.read()
        if source.endswith("|"):
            return command_output(source[:-1])
    path = Path(source)
    if path.is_file() and path.stat().st_size >= _MAP_FROM:
        with path.open("rb") as stream:
            if stream.read(2) != b"\x1f\x8b":
                return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    return read_bytes(path)


def command_output(command: str) -> bytes:
    if mistake := command_mistake(command):
        raise InputError(mistake)
    result = subprocess.run(command, shell=True, capture_output=True, check=False)
    messages = result.stderr.decode(errors="replace").strip()
    # A pipeline has the status of its last program, even if the first is missing.
    lacking = next((line for line in messages.splitlines() if _NOT_FOUND.search(line)), "")
    if lacking and (result.returncode or not result.stdout):
        problem = f'"{command.strip()}" needs a program that is missing ({lacking[:200]})'
        raise InputError(f"{problem}; {missing_program_cure(lacking)}")
    if result.returncode:
        cause = f" ({messages.splitlines()[-1][:200]})" if messages else ""
        raise _failure(command, result.returncode, cause)
    if messages:
        log.debug("%s", messages)
    return result.stdout


@contextmanager
def open_output(target: str) -> Iterator[IO[bytes]]:
    """A stream to a file, to "-" or to "| command"."""
    if target in ("", "-"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif target.startswith("|"):
        with _command_input(target[1:]) as stream:
            yield stream
    else:
        with atomic_write(Path(target)) as stream:
            yield stream


@contextmanager
def _command_input(command: str) -> Iterator[IO[bytes]]:
    process = subprocess.Popen(command, shell=True, stdin=subprocess.PIPE)
    assert process.stdin is not None
    try:
        yield process.stdin
        process.stdin.flush()
    except BrokenPipeError:
        raise _failure(command, process.wait(), " before reading all its input") from None
    finally:
        with suppress(BrokenPipeError):
            process.stdin.close()
        process.wait()
    if process.returncode:
        raise _failure(command, process.returncode, "")


def _failure(command: str, status: int, cause: str) -> InputError:
    return InputError(f'"{command.strip()}" ended with status {status}{cause}; try it by hand')
