"""The values of Kaldi's tables: matrices and vectors of integers."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.files import write_bytes
from pyhmm.formats.kaldi.compressed import HEADER, read_compressed
from pyhmm.formats.kaldi.specifiers import read_input
from pyhmm.formats.kaldi.stream import BINARY_MARK, Reader, Writer

_SIZED_INTEGER = np.dtype([("size", "i1"), ("value", "<i4")])
_SPAN = r"(?:([0-9]{1,10}):([0-9]{1,10})|:)"
_RANGE = re.compile(f"{_SPAN}(?:,{_SPAN})?")
_ROW_OVERSHOOT = 3  # ranges made from segment times may end this far beyond the last frame


def read_matrix(reader: Reader, text_dtype: DTypeLike = np.float32) -> Floats:
    """A matrix in any form. It is float64 if it was stored so, and may be read-only."""
    if _is_compressed(reader.begin_object()):
        return read_compressed(reader)
    return reader.matrix(text_dtype)


def read_matrix_shape(reader: Reader) -> tuple[int, ...]:
    """Reads no more than it must, and so leaves the reader inside the matrix."""
    if _is_compressed(reader.begin_object()):
        reader.token()
        height, width = reader.unpack(HEADER)[2:]
        if min(height, width) < 0 or height * width > len(reader.data):
            raise reader.error("the file is truncated, or the size of a matrix is wrong")
        return height, width
    if not reader.binary:
        return reader.matrix().shape
    reader.expect("FM", "DM")
    return reader.count(), reader.count()


def encode_matrix(matrix: Floats, binary: bool = True) -> bytes:
    writer = Writer(binary)
    writer.matrix(matrix)
    return writer.getvalue()


def read_matrix_file(path: Path) -> Floats:
    return read_matrix(Reader(read_input(path), path))


def write_matrix_file(path: Path, matrix: Floats) -> None:
    write_bytes(path, encode_matrix(matrix))


def select_range(matrix: Floats, text: str) -> Floats:
    """The part that `rows` or `rows,columns` names, each being `first:last` or `:`."""
    if match := _RANGE.fullmatch(text):
        height, width = matrix.shape
        whole = (0, height - 1, 0, width - 1)
        top, bottom, left, right = (int(match[i + 1] or whole[i]) for i in range(4))
        if top <= bottom < height + _ROW_OVERSHOOT and top < height and left <= right < width:
            return matrix[top : bottom + 1, left : right + 1]
    size = " by ".join(map(str, matrix.shape))
    raise InputError(f"[{text}] is not a range of a {size} matrix; write [first:last,first:last]")


def read_int_vector(reader: Reader) -> Ints:
    """An alignment or the like: in text, the rest of the line."""
    if reader.begin_object().binary:
        items = reader.array(_SIZED_INTEGER, reader.count())
        if (items["size"] != 4).any():
            raise reader.error("expected a vector of 32-bit integers")
        return items["value"].astype(np.int32)
    end = reader.data.find(b"\n", reader.position)
    line = reader.take((len(reader.data) if end < 0 else end) - reader.position)
    try:
        return np.array([int(field) for field in line.split()], np.int32)
    except (ValueError, OverflowError):
        raise reader.error("expected a line of integers") from None


def encode_int_vector(values: Ints | Sequence[int], binary: bool = True) -> bytes:
    if not binary:
        return b"%d " * len(values) % tuple(np.asarray(values).tolist()) + b"\n"
    items = np.empty(len(values) + 1, _SIZED_INTEGER)
    items["size"] = 4
    items["value"][0] = len(values)
    items["value"][1:] = values
    return BINARY_MARK + items.tobytes()


def _is_compressed(reader: Reader) -> bool:
    return reader.binary and reader.data[reader.position : reader.position + 2] == b"CM"
