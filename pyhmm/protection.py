"""Never destroying a file that pyhmm did not write, or that has been edited since.

A hidden record in each output folder has the digests of what was written there. It goes by
contents and relative names, so it stays true when the folder is moved or copied. Directories that
hold just Kaldi's files have each digest in an extended attribute instead, if the system allows.
"""

import hashlib
import logging
import os
import re
import threading
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from urllib.parse import quote

from pyhmm.errors import InputError
from pyhmm.files import copy_file, draft_folder, write_lines

log = logging.getLogger(__name__)

RECORD = ".pyhmm-written"
BACKUP = ".backup"
_ENTRY = re.compile(r"([0-9a-f]{64}) (\S+)")
_Record = dict[str, set[str]]  # for each name, the digests of what was written under it
_ATTRIBUTE = "user.pyhmm.sha256"
_BLOCK = 1 << 20
_MOST_NAMED = 5


class Outputs:
    """Puts results in place and records them. Threads may share one."""

    def __init__(self, overwrite: bool = False) -> None:
        self._overwrite = overwrite
        self._records: dict[Path, _Record] = {}
        self._lock = threading.Lock()

    def is_ours(self, path: Path) -> bool:
        """Whether the file is as pyhmm wrote it."""
        digests = self.recorded(path)
        return bool(digests) and path.is_file() and _digest(path) in digests

    def recorded(self, path: Path) -> set[str]:
        """The digests that a file, and the folders above it, have for it."""
        path = path.absolute()
        digests = _read_attribute(path)
        with self._lock:
            for folder in path.parents:
                if record := self._read(folder):
                    digests.update(record.get(_key(path.relative_to(folder)), ()))
        return digests

    def may_replace(self, path: Path, draft: Path | None = None) -> bool:
        """Whether nothing would be lost, or the loss was asked for."""
        if self._overwrite or not os.path.lexists(path):
            return True
        if not path.is_file():
            return False
        is_same = draft is not None and _same_bytes(path, draft)
        return is_same or path.stat().st_size == 0 or self.is_ours(path)

    @contextmanager
    def replacing(
        self,
        folder: Path,
        stale: Sequence[str] = (),
        last: Sequence[str] = (),
        signs: Sequence[str] = (),
    ) -> Iterator[Path]:
        """A place to write files, of which all then enter `folder`, or none.

        Old files that match the patterns `stale` go, the user's into `.backup`. Those named in
        `last` say that the rest is whole: they go first, and come last. If the files `signs` show
        that an earlier run left the folder without a record, what differs goes into `.backup` too.
        """
        with draft_folder(folder) as place:
            yield place
            names = sorted(path.relative_to(place) for path in place.rglob("*") if path.is_file())
            if kept := [folder / n for n in names if not self.may_replace(folder / n, place / n)]:
                if not self._is_unrecorded_output(folder, place, names, signs):
                    raise _protected(kept)
                backups = [set_aside(folder, path) for path in kept]
                log.warning("the files of an earlier run are now %s", _some(backups))
            names.sort(key=lambda name: name.as_posix() in last)
            self._record(folder, {_key(name): _digest(place / name) for name in names})
            for path in (folder / name for name in last):
                path.unlink(missing_ok=True)
            old = _matching(folder, stale)
            self._clear(folder, [p for p in old if not (place / p.relative_to(folder)).exists()])
            for name in names:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                _move(place / name, folder / name)

    def _is_unrecorded_output(
        self, folder: Path, place: Path, names: Sequence[Path], signs: Sequence[str]
    ) -> bool:
        """Older releases kept no record. Some of what they wrote is just what is written now."""
        present = [name for name in names if os.path.lexists(folder / name)]
        needed = [*map(Path, signs), *present]
        return (
            bool(signs)
            and all((folder / name).is_file() for name in needed)
            and not any(self.recorded(folder / name) for name in present)
            and any(_same_bytes(folder / name, place / name) for name in present)
        )

    def _clear(self, folder: Path, paths: Sequence[Path]) -> None:
        _report([set_aside(folder, path) for path in paths if not self.may_replace(path)])
        for path in paths:
            path.unlink(missing_ok=True)

    def _record(self, folder: Path, digests: dict[str, str]) -> None:
        """Add to the record before files are replaced, so a killed run leaves none unrecorded."""
        with self._lock:
            record = self._read(folder.absolute())
            new = {key: d for key, d in digests.items() if d not in record.get(key, ())}
            if new:
                with (folder / RECORD).open("a", encoding="ascii") as stream:
                    # The first line break ends whatever a killed run left unfinished.
                    stream.write("".join(f"\n{digest} {key}" for key, digest in new.items()))
            for key, digest in new.items():
                record.setdefault(key, set()).add(digest)

    def _read(self, folder: Path) -> _Record:
        if folder not in self._records:
            self._records[folder] = _read_record(folder)
        return self._records[folder]


def set_aside(folder: Path, path: Path) -> Path:
    """Move a file into the `.backup` of a folder above it. Returns its new path."""
    backup = _back_up(folder, path)
    path.unlink()
    return backup


@contextmanager
def backing_up(folder: Path, patterns: Sequence[str], overwrite: bool = False) -> Iterator[None]:
    """Let the block replace or remove the files that match, but keep the user's in `.backup`."""
    outputs = Outputs(overwrite)
    before = {path: _identity(path) for path in _matching(folder, patterns)}
    theirs = [path for path in before if not path.is_symlink() and not outputs.may_replace(path)]
    backups = {path: _back_up(folder, path) for path in theirs}
    try:
        yield
    finally:
        intact = {path for path in theirs if path.is_file() and _same_bytes(path, backups[path])}
        for backup in map(backups.pop, intact):
            backup.unlink()
            with suppress(OSError):
                os.removedirs(backup.parent)
        _report(list(backups.values()))
        with suppress(OSError):  # all that follows from this is a needless backup
            after = set(_matching(folder, patterns)) - intact
            _mark(folder, [path for path in after if _identity(path) != before.get(path)])


def _mark(folder: Path, paths: Sequence[Path]) -> None:
    """Make files known as ours from now on."""
    unmarked: _Record = {}
    for path in paths:
        digest = _digest(path)
        try:
            os.setxattr(path, _ATTRIBUTE, digest.encode(), follow_symlinks=False)
        except (OSError, AttributeError):  # Python has this only on Linux
            unmarked[_key(path.relative_to(folder))] = {digest}
    if unmarked:
        record = _read_record(folder) | unmarked
        lines = (f"{digest} {key}" for key in sorted(record) for digest in sorted(record[key]))
        write_lines(folder / RECORD, lines)


def _read_attribute(path: Path) -> set[str]:
    try:
        return {os.getxattr(path, _ATTRIBUTE).decode(errors="replace")}
    except (OSError, AttributeError):
        return set()


def _read_record(folder: Path) -> _Record:
    """A record that is missing or damaged only makes more files count as the user's."""
    record: _Record = {}
    with suppress(OSError):
        for digest, key in _ENTRY.findall((folder / RECORD).read_text("ascii", errors="replace")):
            record.setdefault(key, set()).add(digest)
    return record


def _key(name: Path) -> str:
    """A copy to or from a Mac may change how accents are stored."""
    return quote(os.fsencode(unicodedata.normalize("NFC", str(name))))


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(_BLOCK):
            digest.update(block)
    return digest.hexdigest()


def _same_bytes(one: Path, other: Path) -> bool:
    if one.stat().st_size != other.stat().st_size:
        return False
    return one.samefile(other) or _digest(one) == _digest(other)


def _identity(path: Path) -> tuple[int, int]:
    status = path.lstat()
    return status.st_ino, status.st_mtime_ns


def _matching(folder: Path, patterns: Iterable[str]) -> list[Path]:
    found = {path for pattern in patterns for path in folder.glob(pattern)}
    return sorted(path for path in found if path.is_file() and path.name != RECORD)


def _move(draft: Path, target: Path) -> None:
    if target.parent.stat().st_dev == draft.parent.stat().st_dev:
        draft.replace(target)
    else:  # a subfolder is a link to another disk
        copy_file(draft, target)


def _back_up(folder: Path, path: Path) -> Path:
    """Under a number of its own. A link is enough, as files are replaced and never rewritten."""
    name = folder / BACKUP / path.relative_to(folder)
    name.parent.mkdir(parents=True, exist_ok=True)
    backup = next(file for n in count(1) if not os.path.lexists(file := Path(f"{name}.{n}")))
    try:
        os.link(path.resolve(), backup)
    except FileExistsError:  # another run took that number
        return _back_up(folder, path)
    except OSError:
        copy_file(path, backup)
    return backup


def _protected(paths: Sequence[Path]) -> InputError:
    others = f" (nor {_some(paths[1:])})" if paths[1:] else ""
    problem = f"not overwritten{others}, as pyhmm did not write it or it has been edited since"
    return InputError(f"{problem}; write to another folder, or give --overwrite", paths[0])


def _report(backups: Sequence[Path]) -> None:
    if backups:
        log.warning("files that pyhmm did not write, or edited ones, are now %s", _some(backups))


def _some(paths: Sequence[Path]) -> str:
    more = f" and {len(paths) - _MOST_NAMED} more" if paths[_MOST_NAMED:] else ""
    return ", ".join(map(str, paths[:_MOST_NAMED])) + more
