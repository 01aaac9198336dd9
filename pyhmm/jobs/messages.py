"""The files in which a step hands work to its jobs and gets their results back.

A message is one line of JSON, the arrays that the line lists by name, type and shape, and a
checksum. Arrays keep their type and can be mapped. The files are short-lived, and have no version.
"""

import json
import math
import mmap
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyhmm.errors import InputError
from pyhmm.files import atomic_write

_ALIGNMENT = 64  # bytes, of the start of each array
_CHECKSUM_BYTES = 4
_CHECKED_UP_TO = 2**26  # bytes; checking more would have each job read all that is mapped
_NUMBERS = "bool int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64"
_DTYPES = {name: np.dtype(name).newbyteorder("<") for name in _NUMBERS.split()}


class Message(NamedTuple):
    header: dict[str, Any]
    arrays: Mapping[str, np.ndarray]


def write_message(path: Path, message: Message) -> None:
    listing = [[name, array.dtype.name, array.shape] for name, array in message.arrays.items()]
    line = json.dumps({**message.header, "arrays": listing}, default=np.generic.item).encode()
    parts: list[Any] = [line + b" " * _padding(len(line) + 1) + b"\n"]
    for array in message.arrays.values():
        flat = np.ascontiguousarray(array, _DTYPES[array.dtype.name]).reshape(-1)
        parts += [flat.view(np.uint8).data, bytes(_padding(array.nbytes))]
    with atomic_write(path) as stream:
        checksum = 0
        for part in parts:
            stream.write(part)
            checksum = zlib.crc32(part, checksum)
        stream.write(checksum.to_bytes(_CHECKSUM_BYTES, "little"))


def read_message(path: Path, mapped: bool = True) -> Message:
    """If arrays are mapped, a job reads only the parts that it uses, but the file stays open."""
    with blaming(path):
        with path.open("rb") as stream:
            line = stream.readline()
            start = stream.tell()
            if mapped:
                rest = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY))[start:]
            else:
                rest = np.fromfile(path, np.uint8, offset=start).data
        data = rest[:-_CHECKSUM_BYTES]
        if not mapped or len(data) <= _CHECKED_UP_TO:
            checksum = zlib.crc32(data, zlib.crc32(line))
            if checksum.to_bytes(_CHECKSUM_BYTES, "little") != rest[-_CHECKSUM_BYTES:]:
                raise ValueError("it is truncated or damaged")
        header = json.loads(line)
        listing = header.pop("arrays")
        return Message(header, dict(_arrays_in(data, listing)))


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turns the failures of code that takes a message apart into an error about its file."""
    try:
        yield
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        OverflowError,
    ) as error:
        cure = "run the step again, with one version of pyhmm on all machines"
        raise InputError(f"not a job file of this pyhmm ({error}); {cure}", path) from None


def _arrays_in(data: memoryview, listing: list[Any]) -> Iterator[tuple[str, np.ndarray]]:
    start = 0
    for name, kind, shape in listing:
        if not all(type(size) is int and size >= 0 for size in shape):
            raise ValueError("an array has no proper shape")
        array = np.frombuffer(data, _DTYPES[kind], count=math.prod(shape), offset=start)
        yield name, array.reshape(shape)
        start += array.nbytes + _padding(array.nbytes)


def _padding(size: int) -> int:
    return -size % _ALIGNMENT
