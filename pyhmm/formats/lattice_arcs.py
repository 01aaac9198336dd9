"""Turning arcs in any order into a `Lattice`, for the readers of lattice formats."""

from dataclasses import replace

import numpy as np

from pyhmm.arrays import Ints, offsets_of, ranges
from pyhmm.formats.lattice import Lattice

_NO_IDS = np.zeros(0, np.int32)
_NO_COSTS = np.zeros(0, np.float32)
EMPTY = Lattice(
    num_states=0,
    sources=_NO_IDS,
    targets=_NO_IDS,
    words=_NO_IDS,
    graph_costs=_NO_COSTS,
    acoustic_costs=_NO_COSTS,
    alignment_offsets=np.zeros(1, np.int64),
    alignments=_NO_IDS,
)


class CycleError(ValueError):
    """The arcs do not form a lattice."""


def take_arcs(lattice: Lattice, arcs: Ints) -> Lattice:
    """The given arcs in the given order, their states not renumbered."""
    starts = lattice.alignment_offsets[arcs]
    sizes = lattice.alignment_offsets[arcs + 1] - starts
    return Lattice(
        num_states=lattice.num_states,
        sources=lattice.sources[arcs],
        targets=lattice.targets[arcs],
        words=lattice.words[arcs],
        graph_costs=lattice.graph_costs[arcs],
        acoustic_costs=lattice.acoustic_costs[arcs],
        alignment_offsets=offsets_of(sizes),
        alignments=lattice.alignments[ranges(starts, sizes)],
    )


def tidy(loose: Lattice, start: int = 0) -> Lattice:
    """Sort states and arcs, and drop those on no path from `start` to state `loose.num_states`."""
    if start == 0 and _is_tidy(loose):
        return loose
    order = _useful_states(loose, start)
    if not order:
        return EMPTY
    numbers = np.full(loose.num_states + 1, -1, np.int32)
    numbers[order] = np.arange(len(order))
    sources = numbers[loose.sources]
    targets = numbers[loose.targets]
    kept = np.flatnonzero((sources >= 0) & (targets >= 0))
    renumbered = replace(loose, num_states=len(order) - 1, sources=sources, targets=targets)
    return take_arcs(renumbered, kept[np.argsort(sources[kept], kind="stable")])


def join_chains(lattice: Lattice) -> Lattice:
    """Merge each arc with the wordless arcs that must follow it."""
    size = lattice.num_states + 1
    entering, leaving = (np.bincount(s, minlength=size) for s in (lattice.targets, lattice.sources))
    follows = ((entering == 1) & (leaving == 1))[lattice.sources] & (lattice.words == 0)
    follows &= lattice.targets != lattice.num_states
    if not follows.any():
        return lattice
    arcs = np.arange(len(follows))
    arc_into = np.zeros(size, np.int64)
    arc_into[lattice.targets] = arcs
    heads = np.where(follows, arc_into[lattice.sources], arcs)
    while follows[heads].any():
        heads = heads[heads]
    order = np.argsort(heads, kind="stable")
    chains = take_arcs(lattice, order)
    firsts = np.flatnonzero(~follows[order])
    bounds = np.append(firsts, len(order))
    joined = Lattice(
        num_states=lattice.num_states,
        sources=chains.sources[firsts],
        targets=chains.targets[bounds[1:] - 1],
        words=chains.words[firsts],
        graph_costs=np.add.reduceat(chains.graph_costs, firsts, dtype=np.float64).astype(
            np.float32
        ),
        acoustic_costs=np.add.reduceat(chains.acoustic_costs, firsts, dtype=np.float64).astype(
            np.float32
        ),
        alignment_offsets=chains.alignment_offsets[bounds],
        alignments=chains.alignments,
    )
    return tidy(joined)


def _is_tidy(lattice: Lattice) -> bool:
    sources = lattice.sources
    targets = lattice.targets
    size = lattice.num_states + 1
    return bool(
        (sources < targets).all()
        and (sources[:-1] <= sources[1:]).all()
        and np.bincount(sources, minlength=size)[:-1].all()
        and np.bincount(targets, minlength=size)[1:].all()
    )


def _useful_states(loose: Lattice, start: int) -> list[int]:
    """The states on complete paths, in topological order, by a depth-first search."""
    end = loose.num_states
    bounds = offsets_of(np.bincount(loose.sources, minlength=end + 1)).tolist()
    targets = loose.targets[np.argsort(loose.sources, kind="stable")].tolist()
    unseen, open_, dead, useful = range(4)
    marks = [unseen] * (end + 1)
    order = [end]
    marks[end] = useful
    stack = [start]
    while stack:
        state = stack[-1]
        successors = targets[bounds[state] : bounds[state + 1]]
        if marks[state] == unseen:
            marks[state] = open_
            for target in reversed(successors):  # OpenFst's order, so that ties break alike
                if marks[target] == unseen:
                    stack.append(target)
                elif marks[target] == open_:
                    raise CycleError
        elif marks[stack.pop()] == open_:
            marks[state] = dead
            for target in successors:
                if marks[target] == useful:
                    marks[state] = useful
                    order.append(state)
                    break
    return order[::-1] if len(order) > 1 else []
