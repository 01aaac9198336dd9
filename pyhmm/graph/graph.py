"""The one kind of graph that every search runs on."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Indices, Ints, as_float32, as_indices, as_int32, ranges
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.fst import Fst

_MANY_ARCS = 2_000_000  # from here a kernel repays its loading


class Graph(NamedTuple):
    """Node n has epsilon arcs from `offsets[n]`, then emitting arcs up to `offsets[n + 1]`."""

    offsets: Indices  # (N + 1,)
    emitting_from: Indices  # (N,)
    ranks: Ints  # (N,) the longest chain of epsilon arcs out of a node
    finals: Floats  # (N,) costs
    labels: Ints  # (A,) transition ids, 0 for epsilon
    states: Indices  # (A,) the model state that scores the frame
    words: Ints  # (A,)
    costs: Floats  # (A,)
    targets: Indices  # (A,)

    def with_label_costs(self, costs: Floats) -> "Graph":
        return self._replace(costs=self.costs + costs[self.labels])


def make_graph(fst: Fst, state_of: Ints, path: Path | None = None) -> Graph:
    """`state_of` gives the model state of each input label."""
    if fst.arcs["ilabel"].max(initial=0) >= len(state_of):
        raise InputError("the graph was made for another model; run utils/mkgraph.sh", path)
    if len(fst.arcs) < _MANY_ARCS:
        graph = _unranked_graph(fst, state_of)
    else:
        from pyhmm.graph.large.layout import unranked_graph

        graph = unranked_graph(fst, state_of)
    nodes = np.flatnonzero(graph.emitting_from > graph.offsets[:-1])
    firsts = fst.offsets[nodes]
    sizes = graph.emitting_from[nodes] - firsts
    sources = np.repeat(nodes, sizes)
    targets = graph.targets[ranges(firsts, sizes)]
    return graph._replace(ranks=_ranks(sources, as_int32(targets), fst.num_states, path))


def _unranked_graph(fst: Fst, state_of: Ints) -> Graph:
    sources = fst.sources
    emits = fst.arcs["ilabel"] > 0
    arcs = fst.arcs[np.argsort(2 * sources.astype(np.int64) + emits, kind="stable")]
    epsilons = np.bincount(sources[~emits], minlength=fst.num_states)
    return Graph(
        as_indices(fst.offsets),
        as_indices(fst.offsets[:-1] + epsilons),
        np.zeros(fst.num_states, np.int32),
        as_float32(fst.finals),
        as_int32(arcs["ilabel"]),
        as_indices(state_of[arcs["ilabel"]]),
        as_int32(arcs["olabel"]),
        as_float32(arcs["cost"]),
        as_indices(arcs["target"]),
    )


def _ranks(sources: Ints, targets: Ints, num_nodes: int, path: Path | None) -> Ints:
    ranks = np.zeros(num_nodes, np.int32)
    rank = 0
    while len(sources):
        rank += 1
        ranks[sources] = rank
        deeper = ranks[targets] == rank
        if deeper.all():
            problem = "the graph has a cycle that takes no frame"
            raise InputError(f"{problem}; remove the epsilon loop from the grammar", path)
        sources = sources[deeper]
        targets = targets[deeper]
    return ranks
