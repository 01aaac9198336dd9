"""What the kernels share: a transducer in their layout, and a table that numbers keys."""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32
from pyhmm.formats.kaldi.fst import ARC, Arcs, Fst
from pyhmm.jit import inline_kernel, int64

NONE = -1
FULL = -2  # a kernel ran out of room
LOW_HALF = 2**32 - 1
_STEPS_PER_COST = 1024  # costs that round to the same step count as equal, as in OpenFst


class Machine(NamedTuple):
    offsets: Ints
    arcs: Arcs
    finals: Floats


class Numbering(NamedTuple):
    """Gives 64-bit keys the numbers 0, 1, 2... in order of first appearance."""

    cells: Ints  # an open hash table of 1 + number
    keys: Ints  # by number
    used: Ints  # (1,) how many keys there are


def machine_of(fst: Fst) -> Machine:
    offsets = np.require(fst.offsets, np.int64, ["C", "W"])
    return Machine(offsets, np.require(fst.arcs, ARC, ["C", "W"]), as_float32(fst.finals))


def blank_machine(states: int, arcs: int) -> Machine:
    """Pages that are never written cost no memory, so the sizes can be generous."""
    return Machine(
        np.zeros(states + 1, np.int64), np.empty(arcs, ARC), np.empty(states, np.float32)
    )


def fst_of(machine: Machine, states: int, start: int = 0) -> Fst:
    offsets = machine.offsets[: states + 1]
    return Fst(start, offsets, machine.arcs[: offsets[-1]], machine.finals[:states])


def make_cells(capacity: int) -> Ints:
    return np.zeros(capacity + capacity // 2 + 2, np.int32)


def make_numbering(capacity: int) -> Numbering:
    return Numbering(make_cells(capacity), np.empty(capacity, np.int64), np.zeros(1, np.int64))


@inline_kernel
def mix(digest: int, value: int) -> int:
    mixed = np.uint64(digest ^ (value + 1)) * np.uint64(0x5851F42D4C957F2D)
    return int64(mixed ^ (mixed >> np.uint64(29)))


@inline_kernel
def first_cell(cells: Ints, digest: int) -> int:
    return ((mix(digest, 0) >> 32 & LOW_HALF) * len(cells)) >> 32


@inline_kernel
def next_cell(cells: Ints, cell: int) -> int:
    return cell + 1 if cell + 1 < len(cells) else 0


@inline_kernel
def number_of(numbering: Numbering, key: int) -> int:
    """The caller makes sure that there is room for a new key."""
    cell = first_cell(numbering.cells, mix(0, key))
    while numbering.cells[cell] and numbering.keys[numbering.cells[cell] - 1] != key:
        cell = next_cell(numbering.cells, cell)
    if not numbering.cells[cell]:
        numbering.keys[numbering.used[0]] = key
        numbering.used[0] += 1
        numbering.cells[cell] = numbering.used[0]
    return numbering.cells[cell] - 1


@inline_kernel
def rounded(cost: float) -> int:
    return int64(np.floor(min(cost, 1e12) * _STEPS_PER_COST + 0.5))


@inline_kernel
def put(arcs: Arcs, at: int, ilabel: int, olabel: int, cost: float, target: int) -> int:
    """Write an arc, and return the place of the next."""
    arc = arcs[at]
    arc["ilabel"] = ilabel
    arc["olabel"] = olabel
    arc["cost"] = cost
    arc["target"] = target
    return at + 1
