"""Writing the shell recipe out of an installed package."""

import hashlib
import os
import sys
from collections.abc import Container, Iterator
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import write_bytes, write_lines
from pyhmm.formats.text import read_lines

_PARTS = ("run.sh", "path.sh", "cmd.sh", "conf", "local", "steps", "utils")
_CHECKSUMS = ".checksums"  # of the files as they were written, to tell edits from old versions
_INSTALLATION = ".installation"  # the Python that run.sh finds pyhmm in


def write_recipe(folder: Path, overwrite: bool = False) -> list[Path]:
    """Write or update the recipe. Returns the files that were left alone as the user's."""
    source = _source()
    if folder.resolve() == source:
        raise InputError("this is the recipe's own source; name another folder", folder)
    for part in _PARTS:
        if (folder / part).is_symlink():
            raise InputError("a link, which would be written through; remove it", folder / part)
    checksums = _read_checksums(folder / _CHECKSUMS)
    kept = []
    for name, content in _files(source):
        target = folder / name
        if not overwrite and _is_users(target, (_checksum(content), checksums.get(name))):
            kept.append(target)
            continue
        write_bytes(target, content)
        if content.startswith(b"#!"):
            mode = target.stat().st_mode
            target.chmod(mode | (mode & 0o444) >> 2)  # whoever may read it may run it
        checksums[name] = _checksum(content)
    write_lines(folder / _CHECKSUMS, (f"{value}  {name}" for name, value in checksums.items()))
    write_bytes(folder / _INSTALLATION, os.fsencode(sys.executable) + b"\n")
    return kept


def _is_users(path: Path, ours: Container[str | None]) -> bool:
    return path.is_symlink() or (path.exists() and _checksum(path.read_bytes()) not in ours)


def _source() -> Path:
    """Inside the package if that came from a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / "_recipe" if (package / "_recipe").is_dir() else package.parent


def _files(source: Path) -> Iterator[tuple[str, bytes]]:
    for part in (source / name for name in _PARTS):
        for path in sorted(part.rglob("*")) if part.is_dir() else [part]:
            if not path.is_dir() and "__pycache__" not in path.relative_to(source).parts:
                yield path.relative_to(source).as_posix(), path.read_bytes()


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_checksums(path: Path) -> dict[str, str]:
    rows = [line.partition("  ") for _, line in read_lines(path)] if path.exists() else []
    return {name: value for value, _, name in rows}
