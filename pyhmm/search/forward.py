"""The forward beam search that alignment, forward-backward and decoding share.

Whether a path survives or wins is a coin toss to the processor, so the loops over tokens and arcs
append and compare without branching.
"""

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.graph.graph import Graph
from pyhmm.jit import float32, inline_kernel, int64, leaf_kernel
from pyhmm.search.lanes import LANES
from pyhmm.search.scorer import Block, Scorer, load_frames, log_likelihood
from pyhmm.search.trellis import FULL, Pruning, Trellis, choose_cutoff, combine

_NO_CUTOFF = float32(3e38)


@leaf_kernel
def forward(
    graph: Graph,
    start: int,
    scorer: Scorer,
    block: Block,
    features: Floats,
    pruning: Pruning,
    summing: bool,
    trellis: Trellis,
) -> int:
    """Fill the trellis with the best, or the summed, cost of reaching each node. 0 or FULL."""
    scale = float32(pruning.acoustic_scale)
    trellis.layers[0] = 0
    count = _arrive(trellis, 0, start, float32(0), 0, summing)
    for layer in range(len(features) + 1):
        best, cutoff = _limits(trellis, count, pruning)
        if layer == len(features):  # the end of the graph may lie outside the beam
            cutoff = _NO_CUTOFF
        count = _follow_epsilons(graph, trellis, count, cutoff, summing)
        if trellis.layers[layer] + count > len(trellis.nodes):
            return FULL
        _keep(trellis, layer, count, cutoff)
        if layer == len(features):
            break
        if layer % LANES == 0:
            load_frames(block, features, layer)
        trellis.shifts[layer], count = best, 0
        for token in range(trellis.layers[layer], trellis.layers[layer + 1]):
            node, so_far = trellis.nodes[token], trellis.costs[token] - best
            for arc in range(graph.emitting_from[node], graph.offsets[node + 1]):
                score = log_likelihood(scorer, block, graph.states[arc], layer % LANES)
                cost = so_far + graph.costs[arc] - scale * score
                count = _arrive(trellis, count, graph.targets[arc], cost, arc, summing)
    return 0


@inline_kernel
def _arrive(trellis: Trellis, count: int, node: int, cost: float, arc: int, summing: bool) -> int:
    """Bring a path to a node of the layer being built. Returns how many nodes it has now."""
    before, way_in = trellis.arrival_costs[node], trellis.arrival_arcs[node]
    trellis.arrival_arcs[node] = arc if cost < before else way_in
    trellis.arrival_costs[node] = combine(cost, before, summing)
    trellis.reached[np.uint32(count)] = node
    return count + ((before == np.inf) & (cost < np.inf))


@inline_kernel
def _limits(trellis: Trellis, count: int, pruning: Pruning) -> tuple[float, float]:
    """The best cost of the layer being built, and the highest that survives."""
    best, worst = _NO_CUTOFF, -_NO_CUTOFF
    for place in range(count):
        cost = trellis.arrival_costs[trellis.reached[place]]
        trellis.scratch[place] = cost
        best, worst = (cost if cost < best else best), (cost if cost > worst else worst)
    return best, min(choose_cutoff(trellis.scratch, count, best, worst, pruning), _NO_CUTOFF)


@inline_kernel
def _follow_epsilons(
    graph: Graph, trellis: Trellis, count: int, cutoff: float, summing: bool
) -> int:
    """By falling rank, so that a node has all its arrivals before it is left."""
    waiting = top = 0
    for place in range(count):
        node = trellis.reached[place]
        trellis.waiting[np.uint32(waiting)] = node
        waiting += graph.ranks[node] > 0
        top = max(top, graph.ranks[node])
    for rank in range(top, 0, -1):
        for place in range(waiting):
            node = trellis.waiting[place]
            cost = trellis.arrival_costs[node]
            if (graph.ranks[node] == rank) & (cost <= cutoff):
                for arc in range(graph.offsets[node], graph.emitting_from[node]):
                    target = graph.targets[arc]
                    grown = _arrive(trellis, count, target, cost + graph.costs[arc], arc, summing)
                    trellis.waiting[np.uint32(waiting)] = target
                    waiting += (grown > count) & (graph.ranks[target] > 0)
                    count = grown
    return count


@inline_kernel
def _keep(trellis: Trellis, layer: int, count: int, cutoff: float) -> None:
    """Make tokens of the arrivals within the cutoff, and clear the rest away."""
    end = int64(trellis.layers[layer])
    for place in range(count):
        node, token = trellis.reached[place], np.uint32(end)
        cost = trellis.arrival_costs[node]
        trellis.nodes[token], trellis.costs[token] = node, cost
        if len(trellis.via):
            trellis.via[token] = trellis.arrival_arcs[node]
        trellis.arrival_costs[node] = np.inf
        end += cost <= cutoff
    trellis.layers[layer + 1] = end
