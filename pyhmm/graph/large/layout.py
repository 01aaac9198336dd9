"""`make_graph` in one pass over the arcs."""

import numpy as np

from pyhmm.arrays import Ints, as_float32, as_indices, as_int32
from pyhmm.formats.kaldi.fst import Arcs, Fst
from pyhmm.graph.graph import Graph
from pyhmm.jit import nonallocating_kernel


def unranked_graph(fst: Fst, state_of: Ints) -> Graph:
    nodes = np.empty(fst.num_states, np.uint32), np.zeros(fst.num_states, np.int32)
    kinds = np.int32, np.uint32, np.int32, np.float32, np.uint32
    columns = [np.empty(len(fst.arcs), kind) for kind in kinds]
    graph = Graph._make([as_indices(fst.offsets), *nodes, as_float32(fst.finals), *columns])
    arcs = fst.arcs.view()
    arcs.flags.writeable = False  # as those of a file are, so that one compilation serves
    _fill(arcs, as_int32(state_of), graph)
    return graph


@nonallocating_kernel
def _fill(arcs: Arcs, state_of: Ints, graph: Graph) -> None:
    at = 0
    for node in range(len(graph.finals)):
        for emitting in range(2):
            graph.emitting_from[node] = at
            for place in range(graph.offsets[node], graph.offsets[node + 1]):
                arc = arcs[place]
                if (arc["ilabel"] > 0) == emitting:
                    graph.labels[at] = arc["ilabel"]
                    graph.states[at] = state_of[arc["ilabel"]]
                    graph.words[at] = arc["olabel"]
                    graph.costs[at] = arc["cost"]
                    graph.targets[at] = arc["target"]
                    at += 1
