"""Removing states: those that lead nowhere, and those that repeat another.

Both work in place, so the graph that they are given must not be used again. A state's stand-in is
the state that replaces it: itself if it is kept, and NONE if it is removed.
"""

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.formats.kaldi.fst import Fst
from pyhmm.graph.kernels.machine import (
    NONE,
    SIZE,
    Machine,
    first_cell,
    fst_of,
    machine_of,
    make_cells,
    mix,
    next_cell,
    put,
    rounded,
)
from pyhmm.jit import inline_kernel, int64, nonallocating_kernel

_WORTH_A_SWEEP = 0.002  # the share of states that a sweep must merge for another to follow


def trim(fst: Fst) -> Fst | None:
    """Without the states from which no path ends. None if the start is one."""
    machine = machine_of(fst)
    stand_ins = np.full(fst.num_states, NONE, np.int32)
    while _mark_useful(machine, stand_ins):
        pass
    if stand_ins[fst.start] == NONE:
        return None
    return _compacted(machine, stand_ins, fst.start) if stand_ins.min() == NONE else fst


def merge_equal_states(fst: Fst) -> Fst:
    """Merge states that have the same final cost and the same arcs, until few such are left.

    This shares the ends of words as minimisation does, in a few sweeps. It does not find equal
    cycles, which a language model hardly has.
    """
    machine = machine_of(fst)
    stand_ins = np.arange(fst.num_states, dtype=np.int32)
    cells = make_cells(fst.num_states)
    free = np.array([fst.num_states * 5 // 4])  # cells that may yet be filled
    everyone = True
    while _merge(machine, stand_ins, cells, free, everyone) > _WORTH_A_SWEEP * fst.num_states:
        everyone = False
    return _compacted(machine, stand_ins, fst.start)


def _compacted(machine: Machine, stand_ins: Ints, start: int) -> Fst:
    numbers = np.empty_like(stand_ins)
    states = _compact(machine, stand_ins, numbers)
    return fst_of(machine, states, int(numbers[start]))


@nonallocating_kernel
def _mark_useful(machine: Machine, stand_ins: Ints) -> int:
    """Sweeps run backwards, since most arcs lead to a higher state."""
    marked = 0
    for state in range(len(stand_ins) - 1, -1, -1):
        if stand_ins[state] == NONE:
            useful = machine.finals[state] < np.inf
            for place in range(machine.offsets[state], machine.offsets[state + 1]):
                useful = useful or stand_ins[machine.arcs[place]["target"]] != NONE
            if useful:
                stand_ins[state] = state
                marked += 1
    return marked


@nonallocating_kernel
def _merge(machine: Machine, stand_ins: Ints, cells: Ints, free: Ints, everyone: bool) -> int:
    """Look up each state whose arcs have changed. Its old entry in `cells` does no harm."""
    merged = 0
    for state in range(len(stand_ins) - 1, -1, -1):
        if stand_ins[state] != state:
            continue
        changed = everyone
        digest = rounded(machine.finals[state])
        for place in range(machine.offsets[state], machine.offsets[state + 1]):
            arc = machine.arcs[place]
            target = _survivor(stand_ins, arc["target"])
            changed |= target != arc["target"]
            arc["target"] = target
            digest = mix(digest, int64(arc["ilabel"]) << 32 | target)
            digest = mix(digest, rounded(arc["cost"]) << 32 | arc["olabel"])
        if not changed:
            continue
        cell = first_cell(cells, digest)
        while cells[cell] and not _are_equal(machine, stand_ins, state, cells[cell] - 1):
            cell = next_cell(cells, cell)
        if cells[cell]:
            stand_ins[state] = cells[cell] - 1
            merged += 1
        elif free[SIZE]:
            cells[cell] = state + 1
            free[SIZE] -= 1
    return merged


@inline_kernel
def _survivor(stand_ins: Ints, state: int) -> int:
    while state != NONE and stand_ins[state] != state:
        state = stand_ins[state]
    return state


@inline_kernel
def _are_equal(machine: Machine, stand_ins: Ints, state: int, other: int) -> bool:
    first = machine.offsets[state]
    second = machine.offsets[other]
    size = machine.offsets[state + 1] - first
    if other == state or size != machine.offsets[other + 1] - second:
        return False
    for i in range(size):
        a = machine.arcs[first + i]
        b = machine.arcs[second + i]
        if a["target"] != b["target"] or a["ilabel"] != b["ilabel"] or a["olabel"] != b["olabel"]:
            return False
        if rounded(a["cost"]) != rounded(b["cost"]):
            return False
    same_end = rounded(machine.finals[state]) == rounded(machine.finals[other])
    return same_end and stand_ins[other] == other


@nonallocating_kernel
def _compact(machine: Machine, stand_ins: Ints, numbers: Ints) -> int:
    """Keep the states that stand for themselves. `numbers` gets where each state went."""
    count = 0
    for state in range(len(stand_ins)):
        numbers[state] = count
        count += stand_ins[state] == state
    for state in range(len(stand_ins)):
        survivor = _survivor(stand_ins, stand_ins[state])
        numbers[state] = NONE if survivor == NONE else numbers[survivor]
    at = end = int64(0)
    for state in range(len(stand_ins)):
        first = end
        end = machine.offsets[state + 1]
        if stand_ins[state] == state:
            for place in range(first, end):
                arc = machine.arcs[place]
                target = numbers[arc["target"]]
                if target != NONE:
                    at = put(machine.arcs, at, arc["ilabel"], arc["olabel"], arc["cost"], target)
            machine.offsets[numbers[state] + 1] = at
            machine.finals[numbers[state]] = machine.finals[state]
    return count
