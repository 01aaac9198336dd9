"""Weighted transducers as flat arrays, and OpenFst's binary files."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhmm.arrays import Floats, Ints, offsets_of, ranges, rows_of
from pyhmm.files import write_bytes
from pyhmm.formats.kaldi.stream import Reader
from pyhmm.formats.text import read_bytes

ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("cost", "<f4"), ("target", "<i4")])
Arcs = NDArray[Any]

FST_MAGIC = struct.pack("<i", 2125659606)
_CONST_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("size", "<u4"), ("eps", "<u4", 2)])
_HAS_SYMBOLS, _IS_ALIGNED = (1, 2), 4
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
        return cls(start, offsets, arcs[order], np.asarray(finals, np.float32))

    @property
    def num_states(self) -> int:
        return len(self.finals)

    @property
    def sources(self) -> Ints:
        return rows_of(self.offsets)

    def sorted_by(self, label: str) -> "Fst":
        """With each state's arcs in order of "ilabel" or "olabel"."""
        order = np.lexsort((self.arcs[label], self.sources))
        return Fst(self.start, self.offsets, self.arcs[order], self.finals)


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
    container, arc_type = _read_string(reader), _read_string(reader)
    version, flags, _, start, num_states, num_arcs = reader.unpack("<iiQqqq")
    for flag in _HAS_SYMBOLS:
        if flags & flag:
            _skip_symbols(reader)
    aligned = bool(flags & _IS_ALIGNED) or version == 1
    return FstHeader(container, arc_type, start, num_states, num_arcs, aligned)


def header_bytes(arc_type: str, start: int, num_states: int) -> bytes:
    """The header of a vector FST that claims no properties, so that readers work them out."""
    names = b"".join(struct.pack("<i", len(s)) + s.encode() for s in ("vector", arc_type))
    fields = struct.pack("<iiQqqq", 2, 0, _EXPANDED_AND_MUTABLE, start, num_states, 0)
    return FST_MAGIC + names + fields


def read_fst(path: Path) -> Fst:
    reader = Reader(read_bytes(path), path)
    header = read_header(reader)
    if header.arc_type != "standard" or header.container not in ("vector", "const"):
        kind = f"a {header.container} FST with {header.arc_type} arcs"
        raise reader.error(kind, "convert it to a vector FST with standard arcs")
    fst = (_read_vector if header.container == "vector" else _read_const)(reader, header)
    if fst.num_states == 0 or header.start < 0:
        raise reader.error("the FST is empty")
    arcs = fst.arcs
    lowest = min(arcs[field].min(initial=0) for field in ("ilabel", "olabel", "target"))
    if lowest < 0 or max(header.start, arcs["target"].max(initial=0)) >= fst.num_states:
        raise reader.error("the FST has a label or a state out of range")
    if not ((arcs["cost"] > -np.inf).all() and (fst.finals > -np.inf).all()):
        raise reader.error("the FST has a cost that is not a number")
    return fst


def write_fst(path: Path, fst: Fst) -> None:
    sizes = np.diff(fst.offsets)
    heads = _head_positions(fst.offsets)
    words = np.zeros(3 * fst.num_states + 4 * len(fst.arcs), "<i4")
    words[heads] = fst.finals.astype("<f4").view("<i4")
    words[heads + 1] = sizes
    words[_arc_mask(heads, len(words))] = np.ascontiguousarray(fst.arcs, ARC).view("<i4")
    write_bytes(path, header_bytes("standard", fst.start, fst.num_states) + words.tobytes())


def _head_positions(offsets: Ints) -> Ints:
    """In 4-byte words, a state is its final cost and a 64-bit count, then four words an arc."""
    return 3 * np.arange(len(offsets) - 1) + 4 * offsets[:-1].astype(np.int64)


def _arc_mask(heads: Ints, num_words: int) -> NDArray[np.bool_]:
    mask = np.ones(num_words, bool)
    mask[heads] = mask[heads + 1] = mask[heads + 2] = False
    return mask


def _read_vector(reader: Reader, header: FstHeader) -> Fst:
    data, position = reader.data, reader.position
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
        return reader.array(dtype, count)

    states, arcs = block(_CONST_STATE, header.num_states), block(ARC, header.num_arcs)
    firsts, sizes = states["first"].astype(np.int64), states["size"].astype(np.int64)
    if sizes.sum() != len(arcs) or (firsts + sizes).max(initial=0) > len(arcs):
        raise reader.error("the FST's states do not match its arcs")
    return Fst(header.start, offsets_of(sizes), arcs[ranges(firsts, sizes)], states["final"].copy())


def _read_string(reader: Reader) -> str:
    return reader.take(*reader.unpack("<i")).decode(errors="replace")


def _skip_symbols(reader: Reader) -> None:
    reader.take(4)
    _read_string(reader)
    _, size = reader.unpack("<qq")
    for _ in range(size):
        _read_string(reader)
        reader.take(8)
