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
from pyhmm.search.scorer import NOW, Block, Scorer, load_frames, log_likelihood
from pyhmm.search.trellis import FULL, Trellis, combine

FINAL = -1  # in place of an arc: the link from the last layer to the end
_NO_FRAME = -1  # in place of the last layer's scene
_END = 0  # the number of the token that every path ends in
_SIEVE = 2**13 - 1  # the low bits of a node
LAST_STAMP = 2**31 - 1


class Links(NamedTuple):
    """The state-level lattice: L links, each an arc of the graph taken between two tokens.

    Tokens are numbered backwards in time: 0 is the end and the highest is the start. Links are in
    order of source, and each leads to a lower number.
    """

    sources: Ints  # (L,) as are the rest
    targets: Ints
    arcs: Ints  # of the search graph, or FINAL
    frames: Ints
    graph_costs: Floats
    log_likelihoods: Floats  # unscaled, 0 on links that take no frame
    extra_costs: Floats  # of the paths through the link, over the total; summed, -log occupancy


class Survivors(NamedTuple):
    """The tokens of the two latest layers that have links, by parity of time stamp and node.

    Every layer of every utterance has a new time stamp, so that nothing needs clearing.
    """

    clock: Ints  # (1,) the stamp of the current layer
    stamps: Ints  # (2, N) when the node last had a surviving token
    latest: Ints  # the last stamp of any node with these low bits: a sieve that stays in the cache
    numbers: Ints  # (2, N) of that token in `Links`
    costs: Floats  # (2, N) from it to the end: -log beta


class LinkPruning(NamedTuple):
    """A link is kept if the paths through it cost at most `total + beam`."""

    acoustic_scale: float
    beam: float
    summing: bool  # as in the forward pass
    partial: bool  # a path may end at any node
    total: float  # the cost of the best path, or of all, as the trellis counts


def make_links(capacity: int) -> Links:
    return Links(
        sources=np.empty(capacity, np.int32),
        targets=np.empty(capacity, np.int32),
        arcs=np.empty(capacity, np.int32),
        frames=np.empty(capacity, np.int32),
        graph_costs=np.empty(capacity, np.float32),
        log_likelihoods=np.empty(capacity, np.float32),
        extra_costs=np.empty(capacity, np.float32),
    )


def make_survivors(graph: Graph) -> Survivors:
    size = len(graph.finals)
    return Survivors(
        clock=np.zeros(1, np.int64),
        stamps=np.zeros((2, size), np.int32),
        latest=np.zeros(_SIEVE + 1, np.int32),
        numbers=np.empty((2, size), np.int32),
        costs=np.empty((2, size), np.float32),
    )


@nonallocating_kernel
def backward(
    graph: Graph,
    scorer: Scorer,
    block: Block,
    features: Floats,
    scenes: Ints,
    pruning: LinkPruning,
    trellis: Trellis,
    survivors: Survivors,
    links: Links,
) -> int:
    """Write the links of the trellis that `forward` filled from the same (T, D) features.

    `scenes` is (T,): the scene that scores each frame. Returns the number of links, or FULL.
    """
    last = len(features)
    count = 0
    demand = block.demand[NOW]
    survivors.clock[NOW] += 1
    for layer in range(last, -1, -1):
        survivors.clock[NOW] += 1
        if layer < last and (layer == last - 1 or layer % LANES == LANES - 1):
            load_frames(block, features, layer - layer % LANES)
            for other in range(len(block.wanted)):
                block.wanted[other] = False
            for frame in range(layer - layer % LANES, layer + 1):
                block.wanted[scenes[frame]] = True
        scene = scenes[layer] if layer < last else _NO_FRAME
        candidates, top = _candidates(graph, trellis, survivors, layer, layer == last)
        for rank in range(top + 1):  # so that the targets of epsilon arcs come first
            for place in range(candidates):
                token = trellis.waiting[place]
                node = trellis.nodes[token]
                if graph.ranks[node] != rank:
                    continue
                if layer < last and not _may_link(graph, survivors, node):
                    continue
                if count + graph.offsets[node + 1] - graph.offsets[node] >= len(links.arcs):
                    return FULL
                count = _link_token(
                    graph,
                    scorer,
                    block,
                    pruning,
                    trellis,
                    layer,
                    token,
                    scene,
                    survivors,
                    links,
                    count,
                )
    block.demand[NOW] = demand  # it is the forward pass's
    now = survivors.clock[NOW]
    start_survives = survivors.stamps[now & 1, trellis.nodes[0]] == now
    return count if start_survives else 0


@inline_kernel
def _candidates(
    graph: Graph, trellis: Trellis, survivors: Survivors, layer: int, is_last: bool
) -> tuple[int, int]:
    """List the tokens that may lead to a survivor. Returns their number and highest rank."""
    count = top = 0
    ahead = survivors.clock[NOW] - 1
    for token in range(trellis.layers[layer], trellis.layers[layer + 1]):
        node = trellis.nodes[token]
        promising = is_last | (graph.ranks[node] > 0)
        for arc in range(graph.emitting_from[node], graph.offsets[node + 1]):
            promising |= survivors.latest[graph.targets[arc] & _SIEVE] == ahead
        trellis.waiting[np.uint32(count)] = token
        count += promising
        top = max(top, graph.ranks[node])
    return count, top


@inline_kernel
def _may_link(graph: Graph, survivors: Survivors, node: int) -> bool:
    """False if the sieve shows that no arc of the node leads to a survivor."""
    latest = 0
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        latest = max(latest, survivors.latest[graph.targets[arc] & _SIEVE])
    return latest >= survivors.clock[NOW] - 1


@inline_kernel
def _link_token(
    graph: Graph,
    scorer: Scorer,
    block: Block,
    pruning: LinkPruning,
    trellis: Trellis,
    layer: int,
    token: int,
    scene: int,
    survivors: Survivors,
    links: Links,
    count: int,
) -> int:
    """Write a token's links, and make it a survivor if it has any. Returns the new count."""
    node = trellis.nodes[token]
    shift = trellis.shifts[layer]
    now = survivors.clock[NOW]
    begun = count
    number = links.sources[count - 1] + 1 if count else _END + 1
    before = trellis.costs[token] - float32(pruning.total)  # -log (alpha / total)
    to_go = float32(np.inf)
    final = float32(0) if pruning.partial else graph.finals[node]
    if scene == _NO_FRAME and before + final <= pruning.beam:
        to_go = final
        _set_ends(links, count, source=number, target=_END, arc=FINAL, frame=layer)
        _set_costs(links, count, graph_cost=final, score=0.0, extra_cost=before + final)
        count += 1
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        takes_frame = arc >= graph.emitting_from[node]
        target = graph.targets[arc]
        then = now - takes_frame
        side = then & 1
        if survivors.latest[target & _SIEVE] < then or survivors.stamps[side, target] != then:
            continue
        cost = graph.costs[arc]
        score = float32(0)
        rest = survivors.costs[side, target] + cost
        if takes_frame:
            score = log_likelihood(scorer, block, graph.states[arc], layer % LANES, scene)
            rest -= float32(pruning.acoustic_scale) * score + shift
        if before + rest <= pruning.beam:
            to_go = combine(to_go, rest, pruning.summing)
            successor = survivors.numbers[side, target]
            _set_ends(links, count, source=number, target=successor, arc=arc, frame=layer)
            _set_costs(links, count, graph_cost=cost, score=score, extra_cost=before + rest)
            count += 1
    if count > begun:
        survivors.latest[node & _SIEVE] = survivors.stamps[now & 1, node] = now
        survivors.numbers[now & 1, node] = number
        survivors.costs[now & 1, node] = to_go
    return count


@inline_kernel
def _set_ends(links: Links, link: int, source: int, target: int, arc: int, frame: int) -> None:
    links.sources[link] = source
    links.targets[link] = target
    links.arcs[link] = arc
    links.frames[link] = frame


@inline_kernel
def _set_costs(links: Links, link: int, graph_cost: float, score: float, extra_cost: float) -> None:
    links.graph_costs[link] = graph_cost
    links.log_likelihoods[link] = score
    links.extra_costs[link] = extra_cost
