"""Weighted transducers as flat arrays, and OpenFst's binary files."""

import mmap
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from pyhmm.arrays import Floats, Ints, offsets_of, rows_of
from pyhmm.files import atomic_write, write_bytes
from pyhmm.formats.kaldi.stream import Reader
from pyhmm.formats.text import read_bytes
from pyhmm.limits import MAX_GAIN

ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("cost", "<f4"), ("target", "<i4")])
Arcs = NDArray[Any]

FST_MAGIC = struct.pack("<i", 2125659606)
_CONST_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("size", "<u4"), ("eps", "<u4", 2)])
_HAS_SYMBOLS = (1, 2)
_IS_ALIGNED = 4
_NOT_A_NUMBER = f"the FST has a cost that is not a number, or is below {-MAX_GAIN:g}"
_CACHED_ARCS = 2**15  # checked at a time, so that memory is read once
_MAPPED_FROM = 2**24  # bytes
_EXPANDED = 1
_EXPANDED_AND_MUTABLE = 3


@dataclass(frozen=True)
class Fst:
    """A transducer in the tropical semiring. Label 0 is epsilon."""

    start: int
    offsets: Ints  # (N + 1,) state s leaves by arcs[offsets[s]:offsets[s + 1]]
    arcs: Arcs  # (A,) of dtype ARC
    finals: Floats  # (N,) float32, infinite where a state is not final

    @classmethod
    def from_arcs(cls, start: int, sources: Ints, arcs: Arcs, finals: Floats) -> "Fst":
        """From arcs in any order of source; each state keeps its arcs in the order given."""
        offsets = offsets_of(np.bincount(sources, minlength=len(finals)))
        order = np.argsort(sources, kind="stable")
        return cls(start, offsets, arcs.take(order), np.asarray(finals, np.float32))

    @property
    def num_states(self) -> int:
        return len(self.finals)

    @property
    def sources(self) -> Ints:
        return rows_of(self.offsets)

    def sorted_by(self, label: str) -> "Fst":
        """With each state's arcs in order of "ilabel" or "olabel"."""
        order = np.argsort(self.sources.astype(np.int64) << 32 | self.arcs[label], kind="stable")
        return Fst(self.start, self.offsets, self.arcs.take(order), self.finals)


@dataclass(frozen=True)
class FstHeader:
    container: str
    arc_type: str
    start: int
    num_states: int  # -1 where the writer did not know
    num_arcs: int = 0
    aligned: bool = False


def read_header(reader: Reader) -> FstHeader:
    """Leaves the reader at the first state, past any symbol tables."""
    reader.binary = True
    if reader.take(4) != FST_MAGIC:
        raise reader.error("not a binary FST", "if it is text, compile it with fstcompile")
    container = _read_string(reader)[:40]
    arc_type = _read_string(reader)[:40]
    version, flags, _, start, num_states, num_arcs = reader.unpack("<iiQqqq")
    for flag in _HAS_SYMBOLS:
        if flags & flag:
            _skip_symbols(reader)
    aligned = bool(flags & _IS_ALIGNED) or version == 1
    return FstHeader(container, arc_type, start, num_states, num_arcs, aligned)


def header_bytes(arc_type: str, start: int, num_states: int) -> bytes:
    """The header of a vector FST that claims no properties, so that readers work them out."""
    return _header_bytes(FstHeader("vector", arc_type, start, num_states), _EXPANDED_AND_MUTABLE)


def _header_bytes(header: FstHeader, properties: int) -> bytes:
    names = (struct.pack("<i", len(s)) + s.encode() for s in (header.container, header.arc_type))
    sizes = header.start, header.num_states, header.num_arcs
    return FST_MAGIC + b"".join(names) + struct.pack("<iiQqqq", 2, 0, properties, *sizes)


def read_fst(path: Path) -> Fst:
    reader = Reader(_contents(path), path)
    header = read_header(reader)
    if header.arc_type != "standard" or header.container not in ("vector", "const"):
        kind = f"a {header.container} FST with {header.arc_type} arcs"
        raise reader.error(kind, "convert it to a vector FST with standard arcs")
    fst = (_read_vector if header.container == "vector" else _read_const)(reader, header)
    if fst.num_states == 0 or header.start < 0:
        raise reader.error("the FST is empty")
    for first in range(0, len(fst.arcs) + 1, _CACHED_ARCS):
        arcs = fst.arcs[first : first + _CACHED_ARCS]
        lowest = min(arcs[field].min(initial=0) for field in ("ilabel", "olabel", "target"))
        if lowest < 0 or max(header.start, arcs["target"].max(initial=0)) >= fst.num_states:
            raise reader.error("the FST has a label or a state out of range")
        if not (arcs["cost"] > -MAX_GAIN).all():
            raise reader.error(_NOT_A_NUMBER)
    if not (fst.finals > -MAX_GAIN).all():
        raise reader.error(_NOT_A_NUMBER)
    return fst


def _contents(path: Path) -> bytes:
    """A large file is mapped, which saves a copy."""
    if path.stat().st_size >= _MAPPED_FROM:
        with path.open("rb") as stream:
            if stream.read(4) == FST_MAGIC:
                return cast(bytes, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
    return read_bytes(path)


def write_fst(path: Path, fst: Fst) -> None:
    sizes = np.diff(fst.offsets)
    heads = _head_positions(fst.offsets)
    words = np.zeros(3 * fst.num_states + 4 * len(fst.arcs), "<i4")
    words[heads] = fst.finals.astype("<f4").view("<i4")
    words[heads + 1] = sizes
    words[_arc_mask(heads, len(words))] = np.ascontiguousarray(fst.arcs, ARC).view("<i4")
    write_bytes(path, header_bytes("standard", fst.start, fst.num_states) + words.tobytes())


def write_const_fst(path: Path, fst: Fst) -> None:
    """The form that loads fastest, which Kaldi gives HCLG.fst."""
    states = np.empty(fst.num_states, _CONST_STATE)
    states["final"] = fst.finals
    states["first"] = fst.offsets[:-1]
    states["size"] = np.diff(fst.offsets)
    epsilons = np.zeros(len(fst.arcs) + 1, np.uint32)
    for side, label in enumerate(("ilabel", "olabel")):
        np.cumsum(fst.arcs[label] == 0, dtype=np.uint32, out=epsilons[1:])
        states["eps"][:, side] = np.diff(epsilons[fst.offsets])
    header = FstHeader("const", "standard", fst.start, fst.num_states, len(fst.arcs))
    with atomic_write(path) as stream:
        stream.write(_header_bytes(header, _EXPANDED))
        for table in (states, np.ascontiguousarray(fst.arcs, ARC)):
            stream.write(table.view(np.uint8).data)


def _head_positions(offsets: Ints) -> Ints:
    """In 4-byte words, a state is its final cost and a 64-bit count, then four words an arc."""
    return 3 * np.arange(len(offsets) - 1) + 4 * offsets[:-1].astype(np.int64)


def _arc_mask(heads: Ints, num_words: int) -> NDArray[np.bool_]:
    mask = np.ones(num_words, bool)
    mask[heads] = mask[heads + 1] = mask[heads + 2] = False
    return mask


def _read_vector(reader: Reader, header: FstHeader) -> Fst:
    data = reader.data
    position = reader.position
    sizes: list[int] = []
    read_size = struct.Struct("<Q").unpack_from
    while len(sizes) != header.num_states and position + 12 <= len(data):
        sizes.append(read_size(data, position + 4)[0])
        position += 12 + 16 * sizes[-1]
    words = reader.array("<i4", (position - reader.position) // 4)
    if len(sizes) < header.num_states:
        raise reader.error("the file is truncated")
    offsets = offsets_of(sizes)
    heads = _head_positions(offsets)
    arcs = words[_arc_mask(heads, len(words))].view(ARC)
    return Fst(header.start, offsets, arcs, words[heads].view("<f4"))


def _read_const(reader: Reader, header: FstHeader) -> Fst:
    def block(dtype: np.dtype[Any], count: int) -> NDArray[Any]:
        reader.take(-reader.position % 16 if header.aligned else 0)
        first = reader.position
        reader.position = reader.position + count * dtype.itemsize
        if not first <= reader.position <= len(reader.data):
            raise reader.error("the file is truncated")
        return np.frombuffer(reader.data, dtype, count, first)  # not a copy: it may be gigabytes

    states = block(_CONST_STATE, header.num_states)
    arcs = block(ARC, header.num_arcs)
    offsets = np.zeros(len(states) + 1, np.int64)
    offsets[1:] = states["size"]
    np.cumsum(offsets, out=offsets)
    if offsets[-1] != len(arcs) or not np.array_equal(states["first"], offsets[:-1]):
        raise reader.error("the FST's states do not match its arcs")
    return Fst(header.start, offsets, arcs, states["final"].copy())


def _read_string(reader: Reader) -> str:
    return reader.take(*reader.unpack("<i")).decode(errors="replace")


def _skip_symbols(reader: Reader) -> None:
    reader.take(4)
    _read_string(reader)
    _, size = reader.unpack("<qq")
    for _ in range(size):
        _read_string(reader)
        reader.take(8)
