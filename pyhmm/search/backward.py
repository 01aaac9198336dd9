"""The backward pass: the links of a trellis that lie on good enough paths.

The forward pass keeps only tokens. Links are found again here, for the few tokens that matter,
so a wide search costs eight bytes a token and needs no pruning of its record on the way.
"""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.graph.graph import Graph
from pyhmm.jit import inline_kernel, leaf_kernel
from pyhmm.search.lanes import LANES
from pyhmm.search.scorer import Block, Scorer, load_frames, log_likelihood
from pyhmm.search.trellis import FULL, Trellis, combine

FINAL = -1  # in place of an arc: the link from the last layer to point 0


class Links(NamedTuple):
    """An acyclic graph of points (a node at a time). Point 0 is the end and the last the start.

    Links are in order of source, and each leads to a lower point.
    """

    sources: Ints
    targets: Ints
    arcs: Ints  # of the search graph, or FINAL
    frames: Ints
    graph_costs: Floats
    log_likelihoods: Floats  # unscaled, 0 on links that take no frame
    slacks: Floats  # how much worse than the total the paths through the link are


class _Marks(NamedTuple):
    """By parity of layer and by node: whether it has a point there, which, and its cost to go."""

    layers: Ints
    points: Ints
    costs: Floats


def make_links(capacity: int) -> Links:
    ints = [np.empty(capacity, np.int32) for _ in range(4)]
    return Links(*ints, *(np.empty(capacity, np.float32) for _ in range(3)))


def make_marks(graph: Graph) -> _Marks:
    shape = (2, len(graph.finals))
    return _Marks(np.zeros(shape, np.int64), np.empty(shape, np.int32), np.empty(shape, np.float32))


@leaf_kernel
def backward(
    graph: Graph,
    scorer: Scorer,
    block: Block,
    features: Floats,
    scale: float,
    beam: float,
    summing: bool,
    partial: bool,
    trellis: Trellis,
    marks: _Marks,
    links: Links,
) -> int:
    """The number of links written, or FULL. `partial` lets a path end at any node."""
    last = len(features)
    total = np.float32(np.inf)
    for token in range(trellis.layers[last], trellis.layers[last + 1]):
        final = np.float32(0) if partial else graph.finals[trellis.nodes[token]]
        total = combine(total, trellis.costs[token] + final, summing)
    epoch = block.clock[0] + 1  # marks of earlier utterances are all below it
    block.clock[0] += last + 2
    count, point = 0, 1
    for layer in range(last, -1, -1):
        if layer < last and (layer == last - 1 or layer % LANES == LANES - 1):
            load_frames(block, features, layer - layer % LANES)
        first, end = trellis.layers[layer], trellis.layers[layer + 1]
        here, ahead, now = layer % 2, 1 - layer % 2, epoch + layer
        rank = top = waiting = 0
        while rank <= top:  # by rising rank, so that the targets of epsilon arcs come first
            for place in range(end - first if rank == 0 else waiting):
                token = first + place if rank == 0 else trellis.waiting[place]
                node = trellis.nodes[token]
                if graph.ranks[node] != rank:
                    if rank == 0:
                        trellis.waiting[waiting], top = token, max(top, graph.ranks[node])
                        waiting += 1
                    continue
                if count + graph.offsets[node + 1] - graph.offsets[node] >= len(links.arcs):
                    return FULL
                before, to_go, begun = trellis.costs[token] - total, np.float32(np.inf), count
                final = np.float32(0) if partial else graph.finals[node]
                if layer == last and before + final <= beam:
                    to_go = final
                    _link(links, count, point, 0, FINAL, layer, final, 0.0, before + final)
                    count += 1
                emits = layer < last and trellis.costs[token] <= trellis.cutoffs[layer]
                stop = graph.offsets[node + 1] if emits else graph.emitting_from[node]
                for arc in range(graph.offsets[node], stop):
                    takes_frame = arc >= graph.emitting_from[node]
                    side, target = ahead if takes_frame else here, graph.targets[arc]
                    if marks.layers[side, target] != now + takes_frame:
                        continue
                    cost, score = graph.costs[arc], np.float32(0)
                    rest = marks.costs[side, target] + cost
                    if takes_frame:
                        score = log_likelihood(scorer, block, graph.states[arc], layer % LANES)
                        rest -= np.float32(scale) * score + trellis.shifts[layer]
                    if before + rest <= beam:
                        to_go, goal = combine(to_go, rest, summing), marks.points[side, target]
                        _link(links, count, point, goal, arc, layer, cost, score, before + rest)
                        count += 1
                if count > begun:
                    marks.layers[here, node], marks.points[here, node] = now, point
                    marks.costs[here, node] = to_go
                    point += 1
            rank += 1
    return count if marks.layers[0, trellis.nodes[0]] == epoch else 0


@inline_kernel
def _link(
    links: Links,
    at: int,
    source: int,
    target: int,
    arc: int,
    frame: int,
    cost: float,
    score: float,
    slack: float,
) -> None:
    links.sources[at], links.targets[at], links.arcs[at] = source, target, arc
    links.frames[at], links.graph_costs[at] = frame, cost
    links.log_likelihoods[at], links.slacks[at] = score, slack
