"""Kaldi's compressed matrices.

CM2 and CM3 hold each value as 16 or 8 bits of the matrix's range. CM holds four quantiles of each
column in that way, then each value as one byte on the three straight lines between them.
"""

import struct

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.stream import BINARY_MARK, Reader, Writer

HEADER = "<ffii"  # minimum, range, rows, columns
_KNOTS = np.array([0, 64, 192, 255])  # the bytes that stand for the four quantiles
_QUANTILE_WEIGHTS = np.array([np.interp(range(256), _KNOTS, row) for row in np.eye(4)], np.float32)


def read_compressed(reader: Reader) -> Floats:
    kind = reader.expect("CM", "CM2", "CM3")
    low, span, height, width = reader.unpack(HEADER)
    if height < 0 or width < 0:
        raise reader.error("a size is negative")
    if not abs(low) + abs(span) < 1e38:
        raise reader.error("the range of a compressed matrix is not finite")
    if height == 0 or width == 0:
        return np.zeros((0, 0), np.float32)
    if kind != "CM":
        codes = reader.array("<u2" if kind == "CM2" else "u1", height * width)
        return _expand(codes, low, span).reshape(height, width)
    quantiles = _expand(reader.array("<u2", 4 * width), low, span).reshape(width, 4)
    codes = reader.array("u1", height * width).reshape(width, height)
    cells = np.add(codes.T, np.arange(0, 256 * width, 256), order="C")
    return (quantiles @ _QUANTILE_WEIGHTS).take(cells)


def encode_compressed_matrix(matrix: Floats, binary: bool = True) -> bytes:
    """What `copy-feats --compress=true` writes. As text, that is the values after the loss."""
    values = np.asarray(matrix, np.float32)
    data = BINARY_MARK + (_compress(values) if values.size else b"CM " + bytes(16))
    if binary:
        return data
    writer = Writer(binary=False)
    writer.matrix(read_compressed(Reader(data, "matrix").begin_object()))
    return writer.getvalue()


def _compress(values: Floats) -> bytes:
    columns = np.ascontiguousarray(values.T)
    ordered = np.sort(columns)
    low = ordered[:, 0].min()
    high = ordered[:, -1].max()
    if not float(high) - float(low) < 1e38:
        raise InputError("a matrix with NaN or infinity cannot be compressed; check its source")
    span = (high if high > low else np.float32(float(low) + 1 + abs(float(low)))) - low
    header = struct.pack(HEADER, low, span, *values.shape)
    if len(values) <= 8:
        return b"CM2 " + header + _quantise(values, low, span).astype("<u2").tobytes()
    quarter = len(values) // 4
    marks = _quantise(ordered[:, [0, quarter, 3 * quarter, -1]], low, span)
    steps = np.arange(4)  # the four must rise strictly, and fit in 16 bits
    marks = np.maximum.accumulate(np.minimum(marks - steps, 65532), axis=1) + steps
    stored = marks.astype("<u2")
    codes = _column_codes(columns, _expand(stored, low, span))
    return b"CM " + header + stored.tobytes() + codes.tobytes()


def _column_codes(columns: Floats, quantiles: Floats) -> np.ndarray:
    """(D, T) values to bytes: the sum of how far each has come along each of the three lines."""
    sizes = np.diff(_KNOTS).astype(np.float32)[:, None, None]
    edges = quantiles.T[:, :, None]
    widths = np.maximum(edges[1:] - edges[:-1], np.finfo(np.float32).tiny)
    shares = np.clip(columns - edges[:-1], 0, widths) / widths
    return (shares * sizes + np.float32(0.5)).astype(np.uint8).sum(axis=0, dtype=np.uint8)


def _quantise(values: Floats, low: float, span: float) -> np.ndarray:
    scaled = np.clip((values - low) / span, 0, 1) * np.float32(65535)
    return (scaled.astype(np.float64) + 0.499).astype(np.int64)


def _expand(codes: np.ndarray, low: float, span: float) -> Floats:
    step = np.float32(span) * np.float32(1 / (256**codes.itemsize - 1))
    return np.float32(low) + step * codes
