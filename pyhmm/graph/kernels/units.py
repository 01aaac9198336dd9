"""The steps of `pyhmm.graph.units`, without its arrays of the size of the graph."""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32, as_int32, offsets_of
from pyhmm.formats.kaldi.fst import Fst
from pyhmm.graph.kernels.machine import (
    LOW_HALF,
    NONE,
    SIZE,
    Machine,
    Numbering,
    blank_machine,
    fst_of,
    machine_of,
    make_numbering,
    number_of,
    put,
)
from pyhmm.graph.units import ENTRY, EXIT, unit_pieces
from pyhmm.jit import inline_kernel, int64, nonallocating_kernel
from pyhmm.model.model import Model
from pyhmm.model.transitions import Transitions

_SEVERAL = -2


class _Units(NamedTuple):
    """A unit's pieces are in order of source, those from its entry first."""

    offsets: Ints  # by unit
    sizes: Ints  # by unit, its inner nodes
    sources: Ints
    targets: Ints
    labels: Ints
    costs: Floats


def expand_units(fst: Fst, triphones: Ints, model: Model, scale: float, costs: Floats) -> Fst:
    """With the `costs` of transition ids. Arcs into one state share their unit's inner nodes."""
    unit_of, examples = _distinct_units(triphones, model)
    pieces = unit_pieces(triphones[examples], model, scale)
    order = np.lexsort((pieces.sources, pieces.owners))
    counts = np.bincount(pieces.owners, minlength=len(examples))
    units = _Units(
        offsets=offsets_of(counts),
        sizes=pieces.inner_nodes(len(examples)),
        sources=as_int32(pieces.sources[order]),
        targets=as_int32(pieces.targets[order]),
        labels=as_int32(pieces.labels[order]),
        costs=as_float32(pieces.costs + np.pad(costs, (0, len(examples)))[pieces.labels])[order],
    )
    uses = np.bincount(unit_of[fst.arcs["ilabel"]], minlength=len(examples))
    out = blank_machine(fst.num_states + int(uses @ units.sizes), int(uses @ counts))
    copies = make_numbering(len(fst.arcs))
    bases = np.empty(len(fst.arcs) + 1, np.int64)
    num_states = _expand(machine_of(fst), unit_of, units, copies, bases, out)
    return fst_of(out, num_states, fst.start)


def _distinct_units(triphones: Ints, model: Model) -> tuple[Ints, Ints]:
    """The unit of each triphone, and a triphone for each unit. Equal slots make equal units."""
    kinds = np.arange(len(triphones))
    for topology, phones in model.transitions.phones_by_topology().items():
        owners = np.flatnonzero(np.isin(triphones[:, 1], phones))
        firsts = groups = np.zeros(len(owners), np.int64)
        for slots in model.unit_slots(triphones[owners], topology).T:
            keys = groups << 32 | slots + 1
            _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        kinds[owners] = owners[firsts[groups]]
    examples, unit_of = np.unique(kinds, return_inverse=True)
    return as_int32(unit_of), examples


@nonallocating_kernel
def _expand(
    old: Machine, unit_of: Ints, units: _Units, copies: Numbering, bases: Ints, out: Machine
) -> int:
    """Returns the number of states. `bases` gets the first inner node of each copy of a unit."""
    at = int64(0)
    bases[0] = len(old.finals)
    for state in range(len(old.finals)):
        for place in range(old.offsets[state], old.offsets[state + 1]):
            arc = old.arcs[place]
            unit = int64(unit_of[arc["ilabel"]])
            copy = number_of(copies, unit << 32 | arc["target"])
            bases[copy + 1] = bases[copy] + units.sizes[unit]
            for piece in range(units.offsets[unit], units.offsets[unit + 1]):
                if units.sources[piece] != ENTRY:
                    break
                target = _target(units, piece, bases[copy], arc["target"])
                cost = arc["cost"] + units.costs[piece]
                at = put(out.arcs, at, units.labels[piece], arc["olabel"], cost, target)
        out.offsets[state + 1] = at
        out.finals[state] = old.finals[state]
    for copy in range(copies.used[SIZE]):
        unit = copies.keys[copy] >> 32
        after = copies.keys[copy] & LOW_HALF
        piece = units.offsets[unit]
        for node in range(units.sizes[unit]):
            while piece < units.offsets[unit + 1] and units.sources[piece] <= node:
                if units.sources[piece] == node:
                    target = _target(units, piece, bases[copy], after)
                    at = put(out.arcs, at, units.labels[piece], 0, units.costs[piece], target)
                piece += 1
            out.offsets[bases[copy] + node + 1] = at
            out.finals[bases[copy] + node] = np.inf
    return bases[copies.used[SIZE]]


@inline_kernel
def _target(units: _Units, piece: int, base: int, after: int) -> int:
    return after if units.targets[piece] == EXIT else base + units.targets[piece]


def add_self_loops(fst: Fst, transitions: Transitions, costs: Floats) -> Fst:
    """As `units.add_self_loops`. Each state's epsilon arcs come first, as a search wants them."""
    old = machine_of(fst)
    loop_of = as_int32(transitions.self_loop_of)
    loops = np.full(fst.num_states, NONE, np.int32)
    loops[fst.start] = 0
    most = _find_loops(old, loop_of, loops)
    states = fst.num_states + most
    out = blank_machine(states, len(fst.arcs) + states + most)
    copies = make_numbering(most)
    _add_loops(old, loop_of, as_float32(costs), loops, copies, out)
    return fst_of(out, fst.num_states + copies.used[SIZE], fst.start)


@nonallocating_kernel
def _find_loops(old: Machine, loop_of: Ints, loops: Ints) -> int:
    """Note the loop that follows the arcs into each state. Returns a bound on the copies needed."""
    most = 0
    for arc in old.arcs:
        loop = loop_of[arc["ilabel"]] if arc["ilabel"] < len(loop_of) else 0
        known = loops[arc["target"]]
        if known == NONE:
            loops[arc["target"]] = loop
        elif known != loop:
            loops[arc["target"]] = _SEVERAL
            most += (loop > 0) + (known > 0)
    return most


@nonallocating_kernel
def _add_loops(
    old: Machine, loop_of: Ints, costs: Floats, loops: Ints, copies: Numbering, out: Machine
) -> None:
    at = int64(0)
    size = len(old.finals)
    for state in range(size):
        for emitting in range(2):
            for place in range(old.offsets[state], old.offsets[state + 1]):
                arc = old.arcs[place]
                label = arc["ilabel"] if arc["ilabel"] < len(loop_of) else 0
                if (label > 0) == emitting:
                    target = int64(arc["target"])
                    if loop_of[label] and loops[target] == _SEVERAL:
                        target = size + number_of(copies, target << 32 | loop_of[label])
                    at = put(out.arcs, at, label, arc["olabel"], arc["cost"], target)
        if loops[state] > 0:
            at = put(out.arcs, at, loops[state], 0, costs[loops[state]], state)
        out.offsets[state + 1] = at
        out.finals[state] = old.finals[state]
    for copy in range(copies.used[SIZE]):
        loop = copies.keys[copy] & LOW_HALF
        at = put(out.arcs, at, 0, 0, 0.0, copies.keys[copy] >> 32)
        at = put(out.arcs, at, loop, 0, costs[loop], size + copy)
        out.offsets[size + copy + 1] = at
        out.finals[size + copy] = np.inf
