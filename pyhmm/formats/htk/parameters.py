"""HTK's parameter files: a header of 12 bytes, the frames, and perhaps a checksum."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.files import write_bytes
from pyhmm.formats.htk.kinds import ParameterKind
from pyhmm.formats.text import read_bytes

TICKS = 10_000_000  # HTK's units of time in a second
_HEADER = "iihH"
_HEADER_SIZE = 12
_SHORT_MAX = 32767
_SHORT_SCALES = {"WAVEFORM": 1, "DISCRETE": 1, "IREFC": _SHORT_MAX}  # kinds stored in 16 bits
_SCALE_ROWS = 4  # a compressed file's scales and offsets count as this many frames
_MODULUS = 36897
_ODD_RATES = (11025, 22050, 24000, 32000, 44100, 48000, 96000)


@dataclass(frozen=True, eq=False)
class Parameters:
    values: Floats  # (T, D) float32
    period: int  # between frames, in ticks
    kind: ParameterKind  # without _C and _K, which only say how a file is stored


class _Header(NamedTuple):
    order: str
    rows: int
    period: int
    row_size: int
    kind: ParameterKind

    @property
    def file_size(self) -> int:
        return _HEADER_SIZE + self.rows * self.row_size + 2 * ("K" in self.kind)


def read_parameters(path: Path) -> Parameters:
    return decode_parameters(read_bytes(path), path)


def decode_parameters(data: bytes, name: Path | str) -> Parameters:
    """In either byte order: the one in which the header gives the file's size."""
    header = _choose_header(data, name)
    order = header.order
    kind = header.kind
    if "V" in kind:
        raise InputError("VQ indices (_V) are not supported; code the file without them", name)
    body = data[_HEADER_SIZE : _HEADER_SIZE + header.rows * header.row_size]
    if "K" in kind and data[-2:] != _checksum(body, order):
        raise InputError("the checksum is wrong, so the file is damaged; make it again", name)
    dim = header.row_size // _value_size(kind)
    if "C" in kind:
        scale, offset = np.frombuffer(body, f"{order}f4", 2 * dim).reshape(2, dim)
        shorts = np.frombuffer(body[8 * dim :], f"{order}i2").reshape(-1, dim)
        with np.errstate(all="ignore"):
            values = (shorts + offset) / scale
    elif kind.base in _SHORT_SCALES:
        values = np.frombuffer(body, f"{order}i2") / _SHORT_SCALES[kind.base]
    else:
        values = np.frombuffer(body, f"{order}f4")
    return Parameters(values.astype(np.float32).reshape(-1, dim), header.period, kind.minus("CK"))


def is_parameter_file(data: bytes) -> bool:
    return any(header.file_size == len(data) for header in _headers(data))


def is_waveform(data: bytes) -> bool:
    return any(h.kind.base == "WAVEFORM" and h.file_size == len(data) for h in _headers(data))


def sample_rate(period: int) -> int:
    """In Hz. A header holds whole ticks, which some common rates are not."""
    return next((r for r in _ODD_RATES if abs(TICKS / r - period) < 1), round(TICKS / period))


def write_parameters(
    path: Path,
    parameters: Parameters,
    compress: bool = False,
    checksum: bool = False,
    little_endian: bool = False,
) -> None:
    """HTK reads a little-endian file with NATURALREADORDER, on a machine of that order."""
    values = parameters.values
    kind = parameters.kind
    order = "<" if little_endian else ">"
    if kind.base in _SHORT_SCALES:
        shorts = np.rint(values * _SHORT_SCALES[kind.base]).clip(-_SHORT_MAX - 1, _SHORT_MAX)
        body = shorts.astype(f"{order}i2").tobytes()
    elif compress and len(values):
        body = _compressed(values, order)
        kind = kind.plus("C")
    else:
        body = values.astype(f"{order}f4").tobytes()
    if checksum and kind.base != "WAVEFORM":
        body = body + _checksum(body, order)
        kind = kind.plus("K")
    rows = len(values) + _SCALE_ROWS * ("C" in kind)
    row_size = values.shape[1] * _value_size(kind)
    if row_size > _SHORT_MAX:
        raise InputError(f"HTK's files cannot hold {values.shape[1]} dimensions; use fewer", path)
    header = struct.pack(order + _HEADER, rows, parameters.period, row_size, kind.code)
    write_bytes(path, header + body)


def _value_size(kind: ParameterKind) -> int:
    return 2 if "C" in kind or kind.base in _SHORT_SCALES else 4


def _headers(data: bytes) -> list[_Header]:
    """The header in each byte order in which it makes sense."""
    headers = []
    for order in "><" if len(data) >= _HEADER_SIZE else "":
        rows, period, row_size, code = struct.unpack_from(order + _HEADER, data)
        kind = ParameterKind.from_code(code)
        if kind is None or not 0 < period <= TICKS or rows < _SCALE_ROWS * ("C" in kind):
            continue
        if row_size > 0 and row_size % _value_size(kind) == 0:
            headers.append(_Header(order, rows, period, row_size, kind))
    return headers


def _choose_header(data: bytes, name: Path | str) -> _Header:
    headers = _headers(data)
    if not headers:
        raise InputError("not an HTK parameter file; give a file that HCopy wrote", name)
    header = min(headers, key=lambda header: abs(header.file_size - len(data)))
    if header.file_size != len(data):
        state = "truncated" if len(data) < header.file_size else "too long"
        problem = f"it has {len(data)} bytes, but its {header.kind} header says {header.file_size}"
        raise InputError(f"{state}: {problem}; make it again", name)
    return header


def _compressed(values: Floats, order: str) -> bytes:
    low = values.min(axis=0).astype(np.float64)
    high = values.max(axis=0).astype(np.float64)
    scale = (2 * _SHORT_MAX / np.where(high - low > 1e-30, high - low, 2 * _SHORT_MAX)).astype("f4")
    offset = ((high + low) / 2 * scale).astype(np.float32)
    shorts = np.rint(values.astype(np.float64) * scale - offset).clip(-_SHORT_MAX, _SHORT_MAX)
    return np.array([scale, offset], f"{order}f4").tobytes() + shorts.astype(f"{order}i2").tobytes()


def _checksum(body: bytes, order: str) -> bytes:
    """The remainder of the number whose digits are the body's 16-bit words."""
    digits = np.frombuffer(body, f"{order}u2").astype(">u2").tobytes()
    return struct.pack(f"{order}H", int.from_bytes(digits, "big") % _MODULUS)
