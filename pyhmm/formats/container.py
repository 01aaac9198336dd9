"""pyhmm's own binary files: a mark, one line of JSON, the arrays that it lists, and a checksum."""

import json
import math
import struct
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import NDArray

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.stream import Reader

Header = dict[str, Any]
Arrays = Mapping[str, NDArray[Any]]
Contents = TypeVar("Contents")

_DTYPES = {"int32": "<i4", "float64": "<f8"}
_MAX_AXES = 8


@dataclass(frozen=True)
class Container:
    kind: str
    version: int  # the one written; all earlier ones are read

    @property
    def mark(self) -> bytes:
        return f"pyhmm {self.kind}\n".encode()

    def encode(self, header: Header, arrays: Arrays) -> bytes:
        kinds = {name: "int32" if a.dtype.kind == "i" else "float64" for name, a in arrays.items()}
        listing = [[name, kinds[name], array.shape] for name, array in arrays.items()]
        line = json.dumps({"version": self.version, **header, "arrays": listing})
        blocks = [array.astype(_DTYPES[kinds[name]]).tobytes() for name, array in arrays.items()]
        data = b"".join([self.mark, line.encode(), b"\n", *blocks])
        return data + struct.pack("<I", zlib.crc32(data))

    def decode(
        self, data: bytes, path: Path, build: Callable[[Header, Arrays], Contents]
    ) -> Contents:
        """`build` may fail in any ordinary way on a header that is not as it should be."""
        if not data.startswith(self.mark):
            raise InputError(f"not a pyhmm {self.kind} file; check the path", path)
        if struct.pack("<I", zlib.crc32(data[:-4])) != data[-4:]:
            raise InputError("the file is truncated or damaged; copy or make it again", path)
        try:
            end = data.index(b"\n", len(self.mark))
            header = json.loads(data[len(self.mark) : end])
            if header["version"] > self.version:
                problem = f"format version {header['version']} is newer than this pyhmm reads"
                raise InputError(f"{problem}; upgrade pyhmm", path)
            reader = Reader(data, path, end + 1)
            reader.binary = True
            arrays = {name: _array(reader, kind, shape) for name, kind, shape in header["arrays"]}
            return build(header, arrays)
        except RecursionError:
            raise InputError("the header is nested too deeply; make it again", path) from None
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            problem = f"the header is invalid ({error!r:.100})"
            raise InputError(f"{problem}; make it again", path) from None


def _array(reader: Reader, kind: str, shape: list[int]) -> NDArray[Any]:
    if len(shape) > _MAX_AXES or not all(type(size) is int and size >= 0 for size in shape):
        raise ValueError("an array has no proper shape")
    return reader.array(_DTYPES[kind], math.prod(shape)).reshape(shape).copy()
