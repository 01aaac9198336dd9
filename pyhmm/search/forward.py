"""The forward beam search that alignment, forward-backward and decoding share.

Whether a path survives or wins is a coin toss to the processor, so the loops over tokens and arcs
append and compare without branching.
"""

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.graph.graph import Graph
from pyhmm.jit import float32, inline_kernel, int64, nonallocating_kernel
from pyhmm.search.lanes import LANES
from pyhmm.search.multiplex import (
    NUM_LIVE,
    Multiplex,
    extend_subpaths,
    note_origin,
    prune_scenes,
    start_scenes,
    step_cost,
)
from pyhmm.search.scorer import Block, Scorer, begin_search_block, log_likelihood
from pyhmm.search.trellis import FULL, Pruning, Trellis, choose_cutoff, combine

_NO_CUTOFF = float32(3e38)


@nonallocating_kernel
def forward(
    graph: Graph,
    start: int,
    scorer: Scorer,
    block: Block,
    features: Floats,
    pruning: Pruning,
    summing: bool,
    scene: int,
    multiplex: Multiplex | None,
    trellis: Trellis,
) -> int:
    """Viterbi beam search of (T, D) features from node `start`; the forward algorithm if `summing`.

    Fills the trellis, and returns 0 or FULL. Each layer follows its epsilon arcs, is pruned, and
    passes its tokens along the emitting arcs to the next.

    The search is in one `scene`, or in all if there is a `multiplex`. numba compiles the two apart.
    """
    scale = float32(pruning.acoustic_scale)
    opening = float32(0)
    multiplexing = False
    for other in range(len(block.wanted)):
        block.wanted[other] = other == scene
    if multiplex is not None:
        opening = start_scenes(multiplex, block)
        multiplexing = True
    trellis.layers[0] = 0
    count = _arrive(trellis, 0, start, opening, 0, summing)
    for layer in range(len(features) + 1):
        best, cutoff = _limits(trellis, count, pruning)
        if layer == len(features):  # the end of the graph may lie outside the beam
            cutoff = _NO_CUTOFF
        count = _follow_epsilons(graph, trellis, count, cutoff, summing, multiplex)
        if trellis.layers[layer] + count > len(trellis.nodes):
            return FULL
        _keep(trellis, layer, count, cutoff)
        if multiplex is not None and multiplexing:
            extend_subpaths(multiplex, graph, trellis, layer)
            if layer < len(features):
                prune_scenes(multiplex, block, trellis, layer)
            multiplexing = multiplex.counters[NUM_LIVE] > 1
            scene = multiplex.live[0]  # used once it is the only one
        if layer == len(features):
            break
        if layer % LANES == 0:
            begin_search_block(scorer, block, features, layer)
        trellis.shifts[layer] = best
        count = 0
        first = trellis.layers[layer]
        for token in range(first, trellis.layers[layer + 1]):
            node = trellis.nodes[token]
            so_far = trellis.costs[token] - best
            for arc in range(graph.emitting_from[node], graph.offsets[node + 1]):
                cost = so_far + graph.costs[arc]
                target = graph.targets[arc]
                if multiplex is not None and multiplexing:
                    place = int64(token) - first
                    cost += step_cost(multiplex, graph, scorer, block, layer, place, arc, scale)
                    note_origin(multiplex, trellis, target, cost, place, arc)
                else:
                    state = graph.states[arc]
                    cost -= scale * log_likelihood(scorer, block, state, layer % LANES, scene)
                count = _arrive(trellis, count, target, cost, arc, summing)
    return 0


@inline_kernel
def _arrive(trellis: Trellis, count: int, node: int, cost: float, arc: int, summing: bool) -> int:
    """Bring a path to a node of the layer being built. Returns how many nodes it has now."""
    before = trellis.arrival_costs[node]
    way_in = trellis.arrival_arcs[node]
    trellis.arrival_arcs[node] = arc if cost < before else way_in
    trellis.arrival_costs[node] = combine(cost, before, summing)
    trellis.reached[np.uint32(count)] = node
    return count + ((before == np.inf) & (cost < np.inf))


@inline_kernel
def _limits(trellis: Trellis, count: int, pruning: Pruning) -> tuple[float, float]:
    """The best cost of the layer being built, and the highest that survives."""
    best = _NO_CUTOFF
    worst = -_NO_CUTOFF
    for place in range(count):
        cost = trellis.arrival_costs[trellis.reached[place]]
        trellis.scratch[place] = cost
        best = cost if cost < best else best
        worst = cost if cost > worst else worst
    return best, min(choose_cutoff(trellis.scratch, count, best, worst, pruning), _NO_CUTOFF)


@inline_kernel
def _follow_epsilons(
    graph: Graph,
    trellis: Trellis,
    count: int,
    cutoff: float,
    summing: bool,
    multiplex: Multiplex | None,
) -> int:
    """Extend the layer being built along arcs that take no frame. Returns its new size.

    It goes by falling rank, so that a node has all its arrivals before it is left.
    """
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
                    further = cost + graph.costs[arc]
                    if multiplex is not None:
                        origin_place = multiplex.origin_places[node]
                        origin_arc = multiplex.origin_arcs[node]
                        note_origin(multiplex, trellis, target, further, origin_place, origin_arc)
                    grown = _arrive(trellis, count, target, further, arc, summing)
                    trellis.waiting[np.uint32(waiting)] = target
                    waiting += (grown > count) & (graph.ranks[target] > 0)
                    count = grown
    return count


@inline_kernel
def _keep(trellis: Trellis, layer: int, count: int, cutoff: float) -> None:
    """Make tokens of the arrivals within the cutoff, and clear the rest away."""
    end = int64(trellis.layers[layer])
    for place in range(count):
        node = trellis.reached[place]
        token = np.uint32(end)
        cost = trellis.arrival_costs[node]
        trellis.nodes[token] = node
        trellis.costs[token] = cost
        if len(trellis.via):
            trellis.via[token] = trellis.arrival_arcs[node]
        trellis.arrival_costs[node] = np.inf
        end += cost <= cutoff
    trellis.layers[layer + 1] = end


@nonallocating_kernel
def trace_back(graph: Graph, trellis: Trellis, ids: Ints) -> float:
    """Write to (T,) `ids` the transition ids of the best path to the end of the graph.

    Returns its cost, which is infinite if no path got there.
    """
    layer = len(ids)
    token = 0
    cost = np.inf
    for last in range(trellis.layers[layer], trellis.layers[layer + 1]):
        if trellis.costs[last] + graph.finals[trellis.nodes[last]] < cost:
            token = int64(last)
            cost = trellis.costs[last] + graph.finals[trellis.nodes[last]]
    while layer > 0 and cost < np.inf:
        arc = trellis.via[token]
        if graph.labels[arc] > 0:
            layer -= 1
            ids[layer] = graph.labels[arc]
            cost += trellis.shifts[layer]
        token = trellis.layers[layer]
        while not is_arc_of(graph, trellis.nodes[token], arc):
            token += 1
    return cost


@inline_kernel
def is_arc_of(graph: Graph, node: int, arc: int) -> bool:
    return graph.offsets[node] <= arc < graph.offsets[node + 1]
