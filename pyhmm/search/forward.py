"""The forward beam search that alignment, forward-backward and decoding share."""

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.graph.graph import Graph
from pyhmm.jit import inline_kernel, leaf_kernel
from pyhmm.search.lanes import LANES
from pyhmm.search.scorer import Block, Scorer, load_frames, log_likelihood
from pyhmm.search.trellis import FULL, Pruning, Trellis, choose_cutoff, combine

# Where a count of tokens set the cutoff, the next layer is built this much wider than it.
BEAM_SLACK = 0.5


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
    trellis.layers[0] = 0
    end = _arrive(trellis, 0, 0, start, np.float32(0), -1, -1, summing)
    end = _follow_epsilons(graph, trellis, 0, end, np.float32(np.inf), summing)
    for frame in range(len(features)):
        if end == FULL:
            return FULL
        first, lane = trellis.layers[frame], frame % LANES
        trellis.layers[frame + 1] = end
        if lane == 0:
            load_frames(block, features, frame)
        if first == end:
            continue
        leader = first
        for token in range(first, end):
            if trellis.costs[token] < trellis.costs[leader]:
                leader = token
        best = trellis.costs[leader]
        cutoff = choose_cutoff(trellis, first, end, best, pruning)
        trellis.shifts[frame], trellis.cutoffs[frame] = best, cutoff
        width, scale = np.float32(cutoff - best + BEAM_SLACK), np.float32(pruning.acoustic_scale)

        limit = np.float32(np.inf)  # the leader's arcs give a first bound on the next layer
        node = trellis.nodes[leader]
        for arc in range(graph.emitting_from[node], graph.offsets[node + 1]):
            score = log_likelihood(scorer, block, graph.states[arc], lane)
            limit = min(limit, graph.costs[arc] - scale * score + width)
        built = end
        for token in range(first, end):
            if trellis.costs[token] > cutoff:
                continue
            node, so_far = trellis.nodes[token], trellis.costs[token] - best
            for arc in range(graph.emitting_from[node], graph.offsets[node + 1]):
                score = log_likelihood(scorer, block, graph.states[arc], lane)
                cost = so_far + graph.costs[arc] - scale * score
                if cost < limit:
                    limit = min(limit, cost + width)
                    target = graph.targets[arc]
                    built = _arrive(trellis, end, built, target, cost, token, arc, summing)
                    if built == FULL:
                        return FULL
        end = _follow_epsilons(graph, trellis, end, built, limit, summing)
    trellis.layers[len(features) + 1] = end
    return FULL if end == FULL else 0


@inline_kernel
def _arrive(
    trellis: Trellis,
    first: int,
    end: int,
    node: int,
    cost: float,
    source: int,
    arc: int,
    summing: bool,
) -> int:
    """Bring a path to a node of the layer `first:end`, and return the layer's new end."""
    token = np.int64(trellis.token_of[node])
    if first <= token < end and trellis.nodes[token] == node:
        is_best = cost < trellis.costs[token]
        trellis.costs[token] = combine(cost, trellis.costs[token], summing)
    elif end == len(trellis.nodes):
        return FULL
    else:
        token, end, is_best = np.int64(end), end + 1, True
        trellis.token_of[node], trellis.nodes[token], trellis.costs[token] = token, node, cost
    if len(trellis.via) and is_best:
        trellis.previous[token], trellis.via[token] = source, arc
    return end


@inline_kernel
def _follow_epsilons(
    graph: Graph, trellis: Trellis, first: int, end: int, limit: float, summing: bool
) -> int:
    """By falling rank, so that a node has all its arrivals before it is left."""
    count = top = 0
    for token in range(first, end):
        rank = graph.ranks[trellis.nodes[token]]
        trellis.waiting[count] = token
        count += rank > 0
        top = max(top, rank)
    for rank in range(top, 0, -1):
        for place in range(count):
            token = trellis.waiting[place]
            node = trellis.nodes[token]
            if graph.ranks[node] != rank:
                continue
            for arc in range(graph.offsets[node], graph.emitting_from[node]):
                cost, target = trellis.costs[token] + graph.costs[arc], graph.targets[arc]
                if cost < limit:
                    grown = _arrive(trellis, first, end, target, cost, token, arc, summing)
                    if grown == FULL:
                        return FULL
                    if grown > end and graph.ranks[target] > 0:
                        trellis.waiting[count] = end
                        count += 1
                    end = grown
    return end


@inline_kernel
def best_final_token(graph: Graph, trellis: Trellis, frames: int) -> int:
    """-1 if no path has reached the end of the graph."""
    best, lowest = -1, np.inf
    for token in range(trellis.layers[frames], trellis.layers[frames + 1]):
        cost = trellis.costs[token] + graph.finals[trellis.nodes[token]]
        if cost < lowest:
            best, lowest = token, cost
    return best
