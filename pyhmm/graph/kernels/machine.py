"""What the kernels share: a transducer in their layout, and a table that numbers keys."""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32
from pyhmm.formats.kaldi.fst import ARC, Arcs, Fst
from pyhmm.jit import inline_kernel, int64

NONE = -1
SIZE = 0  # the one element of a count, which is an array so that kernels can change it
FULL = -2  # a kernel ran out of room
LOW_HALF = 2**32 - 1
_STEPS_PER_COST = 1024  # costs that round to the same step count as equal, as in OpenFst


class Machine(NamedTuple):
    """An `Fst` without its start, in the one layout that the kernels are compiled for."""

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
    return Machine(
        offsets=offsets, arcs=np.require(fst.arcs, ARC, ["C", "W"]), finals=as_float32(fst.finals)
    )


def blank_machine(states: int, arcs: int) -> Machine:
    """Pages that are never written cost no memory, so the sizes can be generous."""
    return Machine(
        offsets=np.zeros(states + 1, np.int64),
        arcs=np.empty(arcs, ARC),
        finals=np.empty(states, np.float32),
    )


def fst_of(machine: Machine, states: int, start: int = 0) -> Fst:
    """The first `states` states of a machine, without a copy."""
    offsets = machine.offsets[: states + 1]
    return Fst(start, offsets, machine.arcs[: offsets[-1]], machine.finals[:states])


def make_cells(capacity: int) -> Ints:
    """An empty hash table, with open addressing, for `capacity` entries."""
    return np.zeros(capacity + capacity // 2 + 2, np.int32)


def make_numbering(capacity: int) -> Numbering:
    return Numbering(
        cells=make_cells(capacity), keys=np.empty(capacity, np.int64), used=np.zeros(1, np.int64)
    )


@inline_kernel
def mix(digest: int, value: int) -> int:
    """A 64-bit hash, extended by one more value."""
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
    """A key's number, which is new if the key is. The caller makes sure that there is room."""
    cell = first_cell(numbering.cells, mix(0, key))
    while numbering.cells[cell] and numbering.keys[numbering.cells[cell] - 1] != key:
        cell = next_cell(numbering.cells, cell)
    if not numbering.cells[cell]:
        numbering.keys[numbering.used[SIZE]] = key
        numbering.used[SIZE] += 1
        numbering.cells[cell] = numbering.used[SIZE]
    return numbering.cells[cell] - 1


@inline_kernel
def rounded(cost: float) -> int:
    """A cost in whole steps, for comparing and hashing."""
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
