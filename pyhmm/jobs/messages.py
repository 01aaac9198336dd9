"""The files in which a step hands work to its jobs and gets their results back.

One line of JSON describes the value, and its arrays and a checksum follow. Unlike a pickle, it can
name only pyhmm's own records and functions. The files last for one round of jobs, and have no
version.
"""

import json
import mmap
import zlib
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from pyhmm.errors import InputError
from pyhmm.files import atomic_write

_ALIGNMENT = 64
_CHECKED_UP_TO = 2**26  # bytes; checking more would have each job read all that is mapped
_COLLECTIONS = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}


def write_message(path: Path, value: Any) -> None:
    """Arrays, plain collections, records, and objects with `portable()` and `restore(...)`."""
    encoder = _Encoder()
    line = json.dumps(encoder.encode(value)).encode()
    parts: list[Any] = [line + b" " * (-(len(line) + 1) % _ALIGNMENT) + b"\n"]
    for array in encoder.arrays:
        parts += [array.reshape(-1).view(np.uint8).data, bytes(-array.nbytes % _ALIGNMENT)]
    with atomic_write(path) as stream:
        checksum = 0
        for part in parts:
            stream.write(part)
            checksum = zlib.crc32(part, checksum)
        stream.write(checksum.to_bytes(4, "little"))


def read_message(path: Path, mapped: bool = True) -> Any:
    """If arrays are mapped, a job reads only the parts that it uses, but the file stays open."""
    try:
        with path.open("rb") as stream:
            line = stream.readline()
            start = stream.tell()
            if mapped:
                data = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY))[start:]
            else:
                data = np.fromfile(path, np.uint8, offset=start).data
        if not mapped or len(data) <= _CHECKED_UP_TO:
            checksum = zlib.crc32(data[:-4], zlib.crc32(line))
            if checksum.to_bytes(4, "little") != data[-4:]:
                raise ValueError("it is truncated or damaged")
        return _Decoder(data).decode(json.loads(line))
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ImportError,
        RecursionError,
        OverflowError,
        SyntaxError,  # numpy's, for a malformed type of array
    ) as error:
        cure = "run the step again, with one version of pyhmm on all machines"
        raise InputError(f"not a job file of this pyhmm ({error}); {cure}", path) from None


class _Encoder:
    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self._size = 0
        self._records: dict[int, tuple[int, Any]] = {}  # holding each keeps its id from reuse

    def encode(self, value: Any) -> Any:
        if isinstance(value, Enum):
            return ["record", _name(type(value)), [value.value], None]
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, np.ndarray):
            self.arrays.append(np.ascontiguousarray(value))
            start = self._size
            self._size = self._size + value.nbytes + -value.nbytes % _ALIGNMENT
            return ["array", value.dtype.str, value.shape, start]
        if isinstance(value, Path):
            return ["path", str(value)]
        if isinstance(value, FunctionType):
            return ["function", _name(value)]
        if isinstance(value, dict):
            return ["dict", self._each(value), self._each(value.values())]
        if type(value) in _COLLECTIONS.values():
            return [type(value).__name__, self._each(value)]
        return self._record(value)

    def _each(self, values: Any) -> list[Any]:
        return [self.encode(value) for value in values]

    def _record(self, value: Any) -> Any:
        if id(value) in self._records:
            return ["again", self._records[id(value)][0]]
        number = self._records.setdefault(id(value), (len(self._records), value))[0]
        if hasattr(value, "portable"):
            parts = value.portable()
        else:
            parts = (
                [getattr(value, f.name) for f in fields(value)] if is_dataclass(value) else value
            )
        return ["record", _name(type(value)), self._each(parts), number]


def _name(thing: Any) -> str:
    return f"{thing.__module__}:{thing.__qualname__}"


class _Decoder:
    def __init__(self, data: memoryview) -> None:
        self._data = data
        self._records: dict[int, Any] = {}

    def decode(self, item: Any) -> Any:
        if not isinstance(item, list):
            return item
        match item:
            case ["array", kind, shape, start]:
                return np.frombuffer(self._data, kind, int(np.prod(shape)), start).reshape(shape)
            case ["path", text]:
                return Path(text)
            case ["function", name]:
                return _find(name)
            case ["dict", keys, values]:
                return dict(zip(self._each(keys), self._each(values), strict=True))
            case ["again", number]:
                return self._records[number]
            case ["record", name, parts, number]:
                kind = _find(name)
                if not isinstance(kind, type):
                    raise TypeError(f"{name} is not a record")
                self._records[number] = getattr(kind, "restore", kind)(*self._each(parts))
                return self._records[number]
        return _COLLECTIONS[item[0]](self._each(item[1]))

    def _each(self, items: list[Any]) -> list[Any]:
        return [self.decode(item) for item in items]


def _find(name: str) -> Any:
    module, _, attribute = name.partition(":")
    is_ours = module.startswith("pyhmm.") and "__" not in module  # importing __main__ runs it
    found = getattr(import_module(module), attribute) if is_ours else None
    if getattr(found, "__module__", None) != module:
        raise LookupError(f"{name} is not pyhmm's")
    return found
