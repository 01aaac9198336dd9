"""The backward pass: the links of a trellis that lie on good enough paths.

The forward pass keeps only tokens. Links are found again here, for the few tokens that matter,
so a wide search costs eight bytes a token and needs no pruning of its record on the way.
"""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.graph.graph import Graph
from pyhmm.jit import float32, inline_kernel, nonallocating_kernel
from pyhmm.search.lanes import LANES
from pyhmm.search.scorer import Block, Scorer, load_frames, log_likelihood
from pyhmm.search.trellis import FULL, Trellis, combine

FINAL = -1  # in place of an arc: the link from the last layer to point 0
_NO_FRAME = -1  # in place of the last layer's scene
_SIEVE = 2**13 - 1
LAST_TICK = 2**31 - 1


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


class Marks(NamedTuple):
    """The points of the two latest layers. Ticks count layers, over all utterances."""

    tick: Ints  # (1,)
    ticks: Ints  # (2, N) the last even and odd ticks at which a node had a point
    latest: Ints  # the last tick of any node with these low bits: a sieve that stays in the cache
    points: Ints  # (2, N)
    costs: Floats  # (2, N) to go to the end


class Rules(NamedTuple):
    acoustic_scale: float
    beam: float
    summing: bool
    partial: bool  # a path may end at any node
    total: float  # the cost of the best path, or of all, as the trellis counts


def make_links(capacity: int) -> Links:
    return Links._make(np.empty(capacity, kind) for kind in [np.int32] * 4 + [np.float32] * 3)


def make_marks(graph: Graph) -> Marks:
    size = len(graph.finals)
    return Marks(
        np.zeros(1, np.int64),
        np.zeros((2, size), np.int32),
        np.zeros(_SIEVE + 1, np.int32),
        np.empty((2, size), np.int32),
        np.empty((2, size), np.float32),
    )


@nonallocating_kernel
def backward(
    graph: Graph,
    scorer: Scorer,
    block: Block,
    features: Floats,
    scenes: Ints,
    rules: Rules,
    trellis: Trellis,
    marks: Marks,
    links: Links,
) -> int:
    """`scenes` has one for each frame. Returns the number of links written, or FULL."""
    last = len(features)
    count = 0
    demand = block.demand[0]
    marks.tick[0] += 1
    for layer in range(last, -1, -1):
        marks.tick[0] += 1
        if layer < last and (layer == last - 1 or layer % LANES == LANES - 1):
            load_frames(block, features, layer - layer % LANES)
            for other in range(len(block.wanted)):
                block.wanted[other] = False
            for frame in range(layer - layer % LANES, layer + 1):
                block.wanted[scenes[frame]] = True
        scene = scenes[layer] if layer < last else _NO_FRAME
        candidates, top = _candidates(graph, trellis, marks, layer, layer == last)
        for rank in range(top + 1):  # so that the targets of epsilon arcs come first
            for place in range(candidates):
                token = trellis.waiting[place]
                node = trellis.nodes[token]
                if graph.ranks[node] != rank:
                    continue
                if layer < last and not _may_link(graph, marks, node):
                    continue
                if count + graph.offsets[node + 1] - graph.offsets[node] >= len(links.arcs):
                    return FULL
                spot = (layer, scene, node, trellis.costs[token], trellis.shifts[layer])
                count = _link_token(graph, scorer, block, rules, spot, marks, links, count)
    block.demand[0] = demand  # it is the forward pass's
    return count if marks.ticks[marks.tick[0] & 1, trellis.nodes[0]] == marks.tick[0] else 0


@inline_kernel
def _candidates(
    graph: Graph, trellis: Trellis, marks: Marks, layer: int, is_last: bool
) -> tuple[int, int]:
    """List the tokens that may lead to a point. Returns their number and their highest rank."""
    count = top = 0
    ahead = marks.tick[0] - 1
    for token in range(trellis.layers[layer], trellis.layers[layer + 1]):
        node = trellis.nodes[token]
        promising = is_last | (graph.ranks[node] > 0)
        for arc in range(graph.emitting_from[node], graph.offsets[node + 1]):
            promising |= marks.latest[graph.targets[arc] & _SIEVE] == ahead
        trellis.waiting[np.uint32(count)] = token
        count += promising
        top = max(top, graph.ranks[node])
    return count, top


@inline_kernel
def _may_link(graph: Graph, marks: Marks, node: int) -> bool:
    latest = 0
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        latest = max(latest, marks.latest[graph.targets[arc] & _SIEVE])
    return latest >= marks.tick[0] - 1


@inline_kernel
def _link_token(
    graph: Graph,
    scorer: Scorer,
    block: Block,
    rules: Rules,
    spot: tuple[int, int, int, float, float],
    marks: Marks,
    links: Links,
    count: int,
) -> int:
    """Write a token's links, and make it a point if it has any. Returns the new count."""
    layer, scene, node, reached, shift = spot
    now = marks.tick[0]
    begun = count
    point = links.sources[count - 1] + 1 if count else 1
    before = reached - float32(rules.total)
    to_go = float32(np.inf)
    final = float32(0) if rules.partial else graph.finals[node]
    if scene == _NO_FRAME and before + final <= rules.beam:
        to_go = final
        count = _link(links, count, (point, 0, FINAL, layer), (final, 0.0, before + final))
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        takes_frame = arc >= graph.emitting_from[node]
        target = graph.targets[arc]
        then = now - takes_frame
        side = then & 1
        if marks.latest[target & _SIEVE] < then or marks.ticks[side, target] != then:
            continue
        cost = graph.costs[arc]
        score = float32(0)
        rest = marks.costs[side, target] + cost
        if takes_frame:
            score = log_likelihood(scorer, block, graph.states[arc], layer % LANES, scene)
            rest -= float32(rules.acoustic_scale) * score + shift
        if before + rest <= rules.beam:
            to_go = combine(to_go, rest, rules.summing)
            ends = (point, marks.points[side, target], arc, layer)
            count = _link(links, count, ends, (cost, score, before + rest))
    if count > begun:
        marks.latest[node & _SIEVE] = marks.ticks[now & 1, node] = now
        marks.points[now & 1, node] = point
        marks.costs[now & 1, node] = to_go
    return count


@inline_kernel
def _link(
    links: Links, at: int, ends: tuple[int, int, int, int], costs: tuple[float, float, float]
) -> int:
    links.sources[at], links.targets[at], links.arcs[at], links.frames[at] = ends
    links.graph_costs[at], links.log_likelihoods[at], links.slacks[at] = costs
    return at + 1
