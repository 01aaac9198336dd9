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
        """With a cost added to each arc; `costs` is indexed by transition id."""
        return self._replace(costs=self.costs + costs[self.labels])


def make_graph(fst: Fst, state_of: Ints, path: Path | None = None) -> Graph:
    """`state_of` gives the model state of each input label."""
    if fst.arcs["ilabel"].max(initial=0) >= len(state_of):
        raise InputError("the graph was made for another model; run utils/mkgraph.sh", path)
    lay_out = _lay_out_by_sorting if len(fst.arcs) < _MANY_ARCS else _lay_out_by_kernel
    graph = lay_out(fst, state_of)
    nodes = np.flatnonzero(graph.emitting_from > graph.offsets[:-1])
    firsts = fst.offsets[nodes]
    sizes = graph.emitting_from[nodes] - firsts
    sources = np.repeat(nodes, sizes)
    targets = graph.targets[ranges(firsts, sizes)]
    return graph._replace(ranks=_ranks(sources, as_int32(targets), fst.num_states, path))


def _lay_out_by_sorting(fst: Fst, state_of: Ints) -> Graph:
    """The graph, with each node's epsilon arcs first, but without its ranks."""
    sources = fst.sources
    emits = fst.arcs["ilabel"] > 0
    arcs = fst.arcs[np.argsort(2 * sources.astype(np.int64) + emits, kind="stable")]
    epsilons = np.bincount(sources[~emits], minlength=fst.num_states)
    return Graph(
        offsets=as_indices(fst.offsets),
        emitting_from=as_indices(fst.offsets[:-1] + epsilons),
        ranks=np.zeros(fst.num_states, np.int32),
        finals=as_float32(fst.finals),
        labels=as_int32(arcs["ilabel"]),
        states=as_indices(state_of[arcs["ilabel"]]),
        words=as_int32(arcs["olabel"]),
        costs=as_float32(arcs["cost"]),
        targets=as_indices(arcs["target"]),
    )


def _lay_out_by_kernel(fst: Fst, state_of: Ints) -> Graph:
    """The same in one pass, and with no copy of the arcs on the way."""
    from pyhmm.graph.kernels.layout import epsilons_first

    layout = epsilons_first(fst, state_of)
    return Graph(
        offsets=as_indices(fst.offsets),
        emitting_from=layout.emitting_from,
        ranks=np.zeros(fst.num_states, np.int32),
        finals=as_float32(fst.finals),
        labels=layout.labels,
        states=layout.states,
        words=layout.words,
        costs=layout.costs,
        targets=layout.targets,
    )


def _ranks(sources: Ints, targets: Ints, num_nodes: int, path: Path | None) -> Ints:
    """(N,) the longest chain out of each node, of the epsilon arcs with these ends."""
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
