"""Kaldi's tables: archives of keyed objects, and script files that point into them."""

import codecs
import gzip
import logging
import mmap
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Generic, TypeVar, cast

import numpy as np

from pyhmm.errors import InputError
from pyhmm.files import atomic_write
from pyhmm.formats.htk.parameters import is_parameter_file
from pyhmm.formats.kaldi.compressed import encode_compressed_matrix
from pyhmm.formats.kaldi.matrix import (
    encode_int_vector,
    encode_matrix,
    read_int_vector,
    read_matrix,
    read_matrix_file,
    read_matrix_shape,
    select_range,
    write_matrix_file,
)
from pyhmm.formats.kaldi.mistakes import HEAD_BYTES, not_matrix, unreadable_path
from pyhmm.formats.kaldi.specifiers import (
    READ_OPTIONS,
    WRITE_OPTIONS,
    Location,
    Specifier,
    open_output,
    read_input,
)
from pyhmm.formats.kaldi.stream import Reader
from pyhmm.formats.keyed import Entry, read_keyed, split_entries
from pyhmm.formats.text import decode_text

__all__ = [
    "MatrixScript",
    "TableWriter",
    "encode_compressed_matrix",
    "encode_int_vector",
    "encode_matrix",
    "read_int_vector",
    "read_matrix",
    "read_matrix_file",
    "read_table",
    "table_writer",
    "write_matrix_file",
]

log = logging.getLogger(__name__)
T = TypeVar("T")

_KEY = re.compile(rb"\s*([^\x00-\x20]{1,4096})(?:[ \t]|(?=[\r\n])|\Z)")
_FOREIGN = {b"PKL": "a Python pickle", b"NPY": "a NumPy file", b"\x93NU": "a NumPy file"}
_TEXT_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_OPEN_ARCHIVES = 128


def read_table(
    rspecifier: str | Path, read_value: Callable[[Reader], T]
) -> Iterator[tuple[str, T]]:
    """Each key and value in turn. A Path is an archive, which may be gzipped.

    `read_value` gets the reader just after the key and its space.
    """
    if isinstance(rspecifier, Path):
        return _read_archive(rspecifier, read_value, permissive=False)
    specifier = Specifier.parse(rspecifier, READ_OPTIONS)
    if len(specifier.kinds) > 1:
        raise InputError(f'"{rspecifier}" names two tables to read; write ark:FILE or scp:FILE')
    read = _read_archive if specifier.kinds == ("ark",) else _read_script
    return read(specifier.target, read_value, "p" in specifier.options)


def _read_archive(
    source: str | Path, read_value: Callable[[Reader], T], permissive: bool
) -> Iterator[tuple[str, T]]:
    data = read_input(source)
    if data[:3].startswith(_TEXT_MARKS):
        data = decode_text(data[:], source).encode()
    reader = Reader(data, source)
    try:
        while not reader.at_end():
            key = _read_key(reader)
            _refuse_foreign(reader)
            yield key, read_value(reader)
    except InputError as error:
        if not permissive:
            raise
        log.warning("stopped reading: %s", error)


def _read_key(reader: Reader) -> str:
    match = _KEY.match(reader.data, reader.position)
    try:
        key = match[1].decode() if match else ""
    except UnicodeDecodeError:
        key = ""
    if not match or not key:
        raise reader.error("expected the key of an entry", "check that this is a Kaldi archive")
    if reader.binary and match.end() == len(reader.data):
        raise reader.error("the file is truncated")
    reader.position = match.end()
    reader.binary = False
    return unicodedata.normalize("NFC", key)


def _refuse_foreign(reader: Reader) -> None:
    if kind := _FOREIGN.get(reader.data[reader.position : reader.position + 3]):
        raise InputError(f"an entry is {kind}; write it in Kaldi's own format", reader.name)


def _other_content(data: bytes | mmap.mmap, offset: int) -> str:
    """What a line of a script file points at instead, as a cause and a cure, if that is known."""
    problem = not_matrix(data[offset : offset + HEAD_BYTES], offset)
    if not problem and is_parameter_file(data[:]):
        return "this is an HTK file, not Kaldi's; give it to pyhmm import-features"
    return problem


def _read_script(
    source: str, read_value: Callable[[Reader], T], permissive: bool
) -> Iterator[tuple[str, T]]:
    fetcher = _Fetcher(source)
    for entry in split_entries(decode_text(read_input(source)[:], source)):
        try:
            yield entry.key, fetcher.fetch(entry, read_value)
        except InputError as error:
            if not permissive:
                raise
            log.warning("skipped: %s", error)


class _Fetcher:
    """Reads what the lines of a script file point at, keeping the archives open."""

    def __init__(self, script: str | Path) -> None:
        self._script = script
        self._archive = lru_cache(_OPEN_ARCHIVES)(read_input)

    def fetch(self, entry: Entry, read_value: Callable[[Reader], T]) -> T:
        place = Location.parse(entry.value)
        try:
            return self._fetch(place, read_value)
        except OSError as error:
            problem = unreadable_path(place.source, error)
        except InputError as error:
            problem = str(error)
        raise InputError(f"{entry.key}: {problem}", self._script, entry.line)

    def _fetch(self, place: Location, read_value: Callable[[Reader], T]) -> T:
        if not place.source:
            raise InputError("no file is named; add one after the key")
        data = (self._archive if place.offset else read_input)(place.source)
        if place.offset > len(data):
            raise InputError(not_matrix(b"", place.offset), place.source)
        reader = Reader(data, place.source, place.offset)
        _refuse_foreign(reader)
        try:
            value = read_value(reader)
        except InputError:
            if problem := _other_content(data, place.offset):
                raise InputError(problem, place.source) from None
            raise
        if place.range is None:
            return value
        if not isinstance(value, np.ndarray) or value.ndim != 2:
            raise InputError("only a matrix can have a range; remove it")
        return cast(T, select_range(value, place.range))


class MatrixScript:
    """The matrices of a script file such as feats.scp, by key. Threads may share one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._entries = read_keyed(path)
        self._fetcher = _Fetcher(path)

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def __getitem__(self, key: str) -> np.ndarray:
        return self._fetcher.fetch(self._entry(key), read_matrix)

    def shape(self, key: str) -> tuple[int, ...]:
        entry = self._entry(key)
        if entry.value.endswith("]"):
            return self[key].shape
        return self._fetcher.fetch(entry, read_matrix_shape)

    def error(self, key: str, message: str) -> InputError:
        return InputError(message, self.path, self._entry(key).line)

    def _entry(self, key: str) -> Entry:
        if key not in self._entries:
            raise InputError(f'"{key}" is missing; run utils/fix_data_dir.sh', self.path)
        return self._entries[key]


class TableWriter(Generic[T]):
    def __init__(
        self,
        archive: IO[bytes],
        encode: Callable[[T, bool], bytes],
        binary: bool = True,
        script: tuple[IO[bytes], str] | None = None,
    ) -> None:
        self._archive = archive
        self._encode = encode
        self._binary = binary
        self._script = script
        self._size = 0

    def write(self, key: str, value: T) -> int:
        """Returns the offset of the value in the archive."""
        head = f"{key} ".encode()
        if head.split() != [head[:-1]]:
            raise InputError(f'"{key}" cannot be the key of a table; use a name without spaces')
        data = self._encode(value, self._binary)
        self._archive.write(head + data)
        offset = self._size + len(head)
        self._size = offset + len(data)
        if self._script:
            stream, archive_name = self._script
            stream.write(f"{key} {archive_name}:{offset}\n".encode())
        return offset


@contextmanager
def table_writer(
    wspecifier: str | Path, encode: Callable[[T, bool], bytes]
) -> Iterator[TableWriter[T]]:
    """`encode(value, binary)` gives a value's bytes. A Path is a binary archive, gzipped if .gz."""
    with ExitStack() as stack:
        if isinstance(wspecifier, str):
            yield _open_specified(stack, wspecifier, encode)
            return
        stream: IO[bytes] = stack.enter_context(atomic_write(wspecifier))
        if wspecifier.suffix == ".gz":
            zipped = gzip.GzipFile("", "wb", compresslevel=1, fileobj=stream, mtime=0)
            stream = cast(IO[bytes], stack.enter_context(zipped))
        yield TableWriter(stream, encode)


def _open_specified(
    stack: ExitStack, wspecifier: str, encode: Callable[[T, bool], bytes]
) -> TableWriter[T]:
    specifier = Specifier.parse(wspecifier, WRITE_OPTIONS)
    archive = specifier.target
    script = None
    if specifier.kinds != ("ark",):
        archive, comma, script_name = specifier.target.partition(",")
        to_file = archive not in ("", "-") and not archive.startswith("|")
        if specifier.kinds != ("ark", "scp") or not comma or not to_file:
            raise InputError(f'cannot write to "{wspecifier}"; use ark:FILE or ark,scp:FILE,FILE')
        script = stack.enter_context(open_output(script_name)), archive  # so it appears last
    stream = stack.enter_context(open_output(archive))
    return TableWriter(stream, encode, "t" not in specifier.options, script)
