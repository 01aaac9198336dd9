"""Kaldi's tokens, numbers, vectors and matrices, in their binary and text forms."""

import mmap
import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError

BINARY_MARK = b"\0B"
_TOKEN = re.compile(rb"\s*(\S{1,4096})")


class Reader:
    """A cursor over bytes. Sizes are checked against what is left before anything is allocated."""

    def __init__(self, data: bytes | mmap.mmap, name: str | Path, position: int = 0) -> None:
        self.data = data
        self.name = name
        self.position = position
        self.binary = False

    def begin_object(self) -> "Reader":
        """Consume the mark that starts a binary object, if it is there."""
        self.binary = self.data[self.position : self.position + 2] == BINARY_MARK
        self.position += 2 * self.binary
        return self

    def error(self, problem: str, cure: str = "make the file again") -> InputError:
        if self.binary:
            return InputError(f"{problem} at byte {self.position}; {cure}", self.name)
        line = self.data[: self.position].count(b"\n") + 1
        return InputError(f"{problem}; {cure}", self.name, line)

    def at_end(self) -> bool:
        return _TOKEN.match(self.data, self.position) is None

    def take(self, size: int) -> bytes:
        if size < 0:
            raise self.error("a size is negative")
        if self.position + size > len(self.data):
            raise self.error("the file is truncated")
        self.position += size
        return self.data[self.position - size : self.position]

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def array(self, dtype: DTypeLike, count: int) -> NDArray[Any]:
        return np.frombuffer(self.take(np.dtype(dtype).itemsize * count), dtype)

    def peek(self) -> str:
        """The next token, or "" at the end."""
        match = _TOKEN.match(self.data, self.position)
        return match[1].decode(errors="replace") if match else ""

    def token(self) -> str:
        match = _TOKEN.match(self.data, self.position)
        if match is None:
            raise self.error("the file is truncated")
        self.position = match.end() + self.binary
        return match[1].decode(errors="replace")

    def expect(self, *choices: str) -> str:
        start = self.position
        token = self.token()
        if token not in choices:
            if self.at_end():
                raise self.error("the file is truncated")
            self.position = start if self.binary else self.position
            raise self.error(f"expected {' or '.join(choices)} but found {token[:30]!a}")
        return token

    def integer(self) -> int:
        if not self.binary:
            return int(self._numbers([self.token().encode()], np.int32)[0])
        size, value = self.unpack("<bi")
        if abs(size) != 4:
            raise self.error("expected a 32-bit integer")
        return value

    def count(self) -> int:
        """The number of items that follow, each at least a byte long."""
        value = self.integer()
        if not 0 <= value <= len(self.data) - self.position:
            raise self.error(f"the file is truncated, or its count of {value} is wrong")
        return value

    def real(self) -> float:
        if not self.binary:
            return float(self._numbers([self.token().encode()], np.float32)[0])
        (size,) = self.unpack("<b")
        if size not in (4, 8):
            raise self.error("expected a real number")
        return self.unpack("<f" if size == 4 else "<d")[0]

    def integers(self) -> Ints:
        if self.binary:
            return self.array("<i4", self.integer())
        return self._numbers(self._bracketed().split(), np.int32)

    def vector(self) -> Floats:
        if not self.binary:
            return self._numbers(self._bracketed().split(), np.float32)
        dtype = "<f4" if self.expect("FV", "DV") == "FV" else "<f8"
        return self.array(dtype, self.integer())

    def matrix(self, text_dtype: DTypeLike = np.float32) -> Floats:
        """An uncompressed matrix. Text does not say its precision, so the caller does."""
        if self.binary:
            dtype = "<f4" if self.expect("FM", "DM") == "FM" else "<f8"
            height = self.count()
            width = self.count()
            return self.array(dtype, height * width).reshape(height, width)
        rows = [row for line in re.split(rb"[\n\r;]", self._bracketed()) if (row := line.split())]
        if len({len(row) for row in rows}) > 1:
            raise self.error("the rows of a matrix differ in length")
        values = self._numbers([field for row in rows for field in row], text_dtype)
        return values.reshape(len(rows), len(rows[0]) if rows else 0)

    def _bracketed(self) -> bytes:
        start = self.data.find(b"[", self.position)
        if not self.peek().startswith("["):
            self.expect("[")
        end = self.data.find(b"]", start)
        if end < 0:
            raise self.error('the file is truncated: a "[" is never closed')
        self.position = end + 1
        return self.data[start + 1 : end]

    def _numbers(self, fields: list[bytes], dtype: DTypeLike) -> NDArray[Any]:
        parse = int if np.issubdtype(dtype, np.integer) else float
        try:
            with np.errstate(over="ignore"):
                return np.array([parse(field) for field in fields], dtype)
        except (ValueError, OverflowError) as error:
            raise self.error(f"expected a number ({str(error)[:80]})") from None


class Writer:
    """Collects one object, starting with the binary mark where it is binary."""

    def __init__(self, binary: bool = True) -> None:
        self.binary = binary
        self._parts = [BINARY_MARK] if binary else []

    def getvalue(self) -> bytes:
        return b"".join(self._parts)

    def raw(self, data: bytes) -> None:
        self._parts.append(data)

    def token(self, token: str) -> None:
        self.raw(f"{token} ".encode())

    def newline(self) -> None:
        if not self.binary:
            self.raw(b"\n")

    def integer(self, value: int, unsigned: bool = False) -> None:
        size = -4 if unsigned else 4
        self.raw(struct.pack("<bi", size, value) if self.binary else b"%d " % value)

    def real(self, value: float) -> None:
        self.raw(struct.pack("<bf", 4, value) if self.binary else b"%.7g " % value)

    def integers(self, values: Ints | Sequence[int]) -> None:
        if self.binary:
            self.integer(len(values))
            self.raw(np.asarray(values, "<i4").tobytes())
        else:
            self.raw(b"[ " + b"".join(b"%d " % value for value in values) + b"]\n")

    def vector(self, values: Floats) -> None:
        if self.binary:
            self._binary_array("V", values)
        else:
            self.raw(b" [ " + _text_row(values) + b"]\n")

    def matrix(self, values: Floats) -> None:
        if self.binary:
            self._binary_array("M", values if values.size else values.reshape(0, 0))
        else:
            rows = b"".join(b"\n  " + _text_row(row) for row in values)
            self.raw(b" [" + (rows or b" ") + b"]\n")

    def _binary_array(self, kind: str, values: Floats) -> None:
        double = values.dtype == np.float64
        self.token(("D" if double else "F") + kind)
        for size in values.shape:
            self.integer(size)
        self.raw(values.astype("<f8" if double else "<f4", copy=False).tobytes())


def _text_row(values: Floats) -> bytes:
    layout = b"%.15g " if values.dtype == np.float64 else b"%.7g "
    return layout * len(values) % tuple(values.tolist())
