"""The lexical prefix tree: a graph for one word, in which each pronunciation has its own end.

It is written straight into a `Graph`, since an FST of a large vocabulary in large units would
need several times the memory on the way. Its arcs have no transition ids or words.
"""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Ints, offsets_of
from pyhmm.graph.graph import Graph
from pyhmm.graph.unit_shapes import Shapes
from pyhmm.jit import inline_kernel, nonallocating_kernel

ROOT = 0


class _Branches(NamedTuple):
    """Branch b leads through a unit to fork b + 1. Forks are the first nodes of the graph."""

    first_of_fork: Ints  # (B + 2,) a fork's branches are consecutive
    units: Ints  # (B,)
    first_nodes: Ints  # (B + 1,) of each branch's inner nodes


def prefix_tree(spellings: Ints, shapes: Shapes) -> tuple[Graph, Ints]:
    """The graph, with true transition costs, and the node at which each spelling ends."""
    parents, units, ends = _share_prefixes(spellings, len(shapes.first_rows))
    forks = len(units) + 1
    branches = _Branches(
        first_of_fork=offsets_of(np.bincount(parents, minlength=forks)),
        units=units,
        first_nodes=forks + offsets_of(np.diff(shapes.first_rows)[units] - 1),
    )
    arcs_before = shapes.first_arcs + offsets_of(np.isfinite(shapes.exit_costs))
    num_arcs = int(np.diff(arcs_before[shapes.first_rows])[units].sum())
    num_nodes = int(branches.first_nodes[-1])
    unused = np.zeros(num_arcs, np.int32)  # pages that are never touched cost no memory
    graph = Graph(
        offsets=np.full(num_nodes + 1, num_arcs, np.uint32),
        emitting_from=np.empty(num_nodes, np.uint32),
        ranks=np.zeros(num_nodes, np.int32),
        finals=np.full(num_nodes, np.inf, np.float32),
        labels=unused,
        states=np.zeros(num_arcs, np.uint32),
        words=unused,
        costs=np.empty(num_arcs, np.float32),
        targets=np.empty(num_arcs, np.uint32),
    )
    graph.finals[ends] = 0
    _write_arcs(branches, shapes, graph)
    _write_ranks(forks, graph)
    return graph, ends


def _share_prefixes(spellings: Ints, base: int) -> tuple[Ints, Ints, Ints]:
    """Each branch's fork and unit, level by level, and the fork that ends each spelling."""
    reached = np.full(len(spellings), ROOT)
    levels = []
    count = 1
    for column in spellings.T:
        going = np.flatnonzero(column >= 0)
        codes, inverse = np.unique(reached[going] * base + column[going], return_inverse=True)
        reached[going] = count + inverse
        levels.append(codes)
        count += len(codes)
    parents, units = np.divmod(np.concatenate(levels), base)
    return parents, units, reached


@nonallocating_kernel
def _write_arcs(branches: _Branches, shapes: Shapes, graph: Graph) -> None:
    arc = 0
    for fork in range(len(branches.units) + 1):
        graph.offsets[fork] = arc
        first = branches.first_of_fork[fork]
        end = branches.first_of_fork[fork + 1]
        for branch in range(first, end):
            arc = _write_exit(shapes, shapes.first_rows[branches.units[branch]], branch, graph, arc)
        graph.emitting_from[fork] = arc
        for branch in range(first, end):
            entry = shapes.first_rows[branches.units[branch]]
            arc = _write_steps(shapes, entry, branches.first_nodes[branch], graph, arc)
    for branch in range(len(branches.units)):
        base = branches.first_nodes[branch]
        entry = shapes.first_rows[branches.units[branch]]
        for node in range(base, branches.first_nodes[branch + 1]):
            row = entry + 1 + node - base
            graph.offsets[node] = arc
            arc = _write_exit(shapes, row, branch, graph, arc)
            graph.emitting_from[node] = arc
            arc = _write_steps(shapes, row, base, graph, arc)


@inline_kernel
def _write_exit(shapes: Shapes, row: int, branch: int, graph: Graph, arc: int) -> int:
    if shapes.exit_costs[row] == np.inf:
        return arc
    graph.costs[arc] = shapes.exit_costs[row]
    graph.targets[arc] = branch + 1
    return arc + 1


@inline_kernel
def _write_steps(shapes: Shapes, row: int, base: int, graph: Graph, arc: int) -> int:
    for step in range(shapes.first_arcs[row], shapes.first_arcs[row + 1]):
        graph.states[arc] = shapes.states[step]
        graph.costs[arc] = shapes.costs[step]
        graph.targets[arc] = base + shapes.targets[step]
        arc += 1
    return arc


@nonallocating_kernel
def _write_ranks(forks: int, graph: Graph) -> None:
    """Epsilon arcs lead only to forks, and from a fork only to later ones."""
    for place in range(len(graph.ranks)):
        node = forks - 1 - place if place < forks else place
        for arc in range(graph.offsets[node], graph.emitting_from[node]):
            graph.ranks[node] = max(graph.ranks[node], 1 + graph.ranks[graph.targets[arc]])
