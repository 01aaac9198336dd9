"""Multiplex Viterbi: each token carries a cost for every scene, along one shared path.

A token's cost in the trellis is that of its best scene, and its `lags` say how far each live scene
is behind. Paths then compete, are pruned and follow epsilon arcs as in the ordinary search.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Floats, Indices, Ints, as_float32
from pyhmm.graph.graph import Graph
from pyhmm.jit import float32, inline_kernel, int64, nonallocating_kernel
from pyhmm.search.lanes import LANES, load, minimum, smallest, splat, store
from pyhmm.search.scorer import Block, Scorer, log_likelihood
from pyhmm.search.trellis import Trellis

_ABSENT = float32(1e30)  # the cost in lanes beyond the live scenes


@dataclass(frozen=True)
class SceneSearch:
    """The beam and the penalty are differences of log-likelihood, before any acoustic scale."""

    priors: Floats
    beam: float = 100.0
    exact: bool = False  # one ordinary search for each scene
    switch_penalty: float = np.inf
    word_starts: Bools | None = None  # by transition id: where the scene may switch


class Multiplex(NamedTuple):
    """One thread's state. W is the number of scenes, rounded up to whole lanes."""

    prior_costs: Floats  # (K,)
    beam: float
    switch_costs: Floats  # by transition id; infinite where the scene must stay
    live: Ints  # (K,) the scenes in the order of their lanes
    counters: Ints  # how many are live, and a count of frames
    lags: Floats  # (2, N, W) by parity of layer and place in it
    state_costs: Floats  # (S, W) of the current frame
    costed_at: Ints  # (S,)
    origin_places: Indices  # (N,) the token whose arc brought the best arrival to a node
    origin_arcs: Indices  # (N,)
    lowest: Floats  # (W,) each scene's best cost in the layer


def make_multiplex(graph: Graph, scorer: Scorer, search: SceneSearch, scale: float) -> Multiplex:
    (states, scenes) = scorer.tied_to.shape
    nodes = len(graph.finals)
    width = -(-scenes // LANES) * LANES
    starts = search.word_starts
    if starts is None:
        starts = np.zeros(graph.labels.max(initial=0) + 1, bool)
    return Multiplex(
        as_float32(-scale * np.log(search.priors)),
        np.inf if starts.any() else scale * search.beam,  # any scene may yet be switched to
        as_float32(np.where(starts, scale * search.switch_penalty, np.inf)),
        np.zeros(scenes, np.int64),
        np.zeros(2, np.int64),
        np.empty((2, nodes, width), np.float32),
        np.empty((states, width), np.float32),
        np.zeros(states, np.int64),
        np.zeros(nodes, np.uint32),
        np.zeros(nodes, np.uint32),
        np.empty(width, np.float32),
    )


def best_scene(multiplex: Multiplex, layer: int, place: int) -> int:
    """Of a token of the last layer."""
    live = multiplex.live[: multiplex.counters[0]]
    lags = multiplex.lags[layer % 2, place, : len(live)]
    return int(live[lags.argmin() if len(live) > 1 else 0])


def scene_track(log_likelihoods: Floats, ids: Ints, search: SceneSearch) -> Ints:
    """The best scene at each frame of a path, from its (T, K) log-likelihoods."""
    may_switch = np.zeros(len(ids), bool) if search.word_starts is None else search.word_starts[ids]
    starts = np.union1d([0], np.flatnonzero(may_switch))
    scores = np.log(search.priors)
    sources = []
    for first, stretch in zip(
        starts, np.add.reduceat(log_likelihoods, starts, dtype=float), strict=True
    ):
        switched = scores.max() - (search.switch_penalty if may_switch[first] else np.inf)
        sources.append(np.where(switched > scores, scores.argmax(), np.arange(len(scores))))
        scores = np.maximum(scores, switched) + stretch
    track = [int(scores.argmax())]
    for source in reversed(sources[1:]):
        track.append(source[track[-1]])
    return np.repeat(track[::-1], np.diff(starts, append=len(ids)))


@inline_kernel
def begin(multiplex: Multiplex, block: Block) -> float:
    """Bring every scene to life. Returns the cost of the likeliest."""
    multiplex.counters[0] = len(multiplex.live)
    lowest = _ABSENT
    for scene in range(len(multiplex.live)):
        multiplex.live[scene] = scene
        block.wanted[scene] = True
        lowest = min(lowest, multiplex.prior_costs[scene])
    return lowest


@inline_kernel
def step_cost(
    multiplex: Multiplex,
    graph: Graph,
    scorer: Scorer,
    block: Block,
    layer: int,
    place: int,
    arc: int,
    scale: float,
) -> float:
    """The least that the frame adds to a token along an arc, over the scenes."""
    state = graph.states[arc]
    if multiplex.costed_at[state] != multiplex.counters[1]:
        _cost_state(multiplex, scorer, block, state, layer % LANES, scale)
    best = _advanced(multiplex, graph, layer, place, arc, 0)
    for lane in range(LANES, multiplex.counters[0], LANES):
        best = minimum(best, _advanced(multiplex, graph, layer, place, arc, lane))
    return smallest(best)


@inline_kernel
def _cost_state(
    multiplex: Multiplex, scorer: Scorer, block: Block, state: int, lane: int, scale: float
) -> None:
    live = multiplex.counters[0]
    width = len(multiplex.lowest)
    store(multiplex.state_costs, state * width + (live - 1) // LANES * LANES, splat(_ABSENT))
    for slot in range(live):
        score = log_likelihood(scorer, block, state, lane, multiplex.live[slot])
        multiplex.state_costs[state, slot] = -scale * score
    multiplex.costed_at[state] = multiplex.counters[1]


@inline_kernel
def _advanced(
    multiplex: Multiplex, graph: Graph, layer: int, place: int, arc: int, lane: int
) -> Floats:
    """Some lanes of a token's lags after an arc and its frame."""
    _, nodes, width = multiplex.lags.shape
    lags = load(multiplex.lags, ((layer & 1) * nodes + place) * width + lane)
    lags = minimum(lags, splat(multiplex.switch_costs[np.uint32(graph.labels[arc])]))
    return lags + load(multiplex.state_costs, graph.states[arc] * width + lane)


@inline_kernel
def note_origin(
    multiplex: Multiplex, trellis: Trellis, node: int, cost: float, place: int, arc: int
) -> None:
    """Call before the arrival itself."""
    wins = cost < trellis.arrival_costs[node]
    old_place = multiplex.origin_places[node]
    old_arc = multiplex.origin_arcs[node]
    multiplex.origin_places[node] = np.uint32(place) if wins else old_place
    multiplex.origin_arcs[node] = np.uint32(arc) if wins else old_arc


@nonallocating_kernel
def carry_lags(multiplex: Multiplex, graph: Graph, trellis: Trellis, layer: int) -> None:
    """Give a new layer's tokens their lags, and find each scene's best cost in it."""
    _, nodes, width = multiplex.lags.shape
    first = int64(trellis.layers[layer])
    live = multiplex.counters[0]
    for lane in range(0, width, LANES):
        store(multiplex.lowest, lane, splat(_ABSENT))
    for place in range(trellis.layers[layer + 1] - first):
        node = trellis.nodes[first + place]
        home = ((layer & 1) * nodes + place) * width
        source = multiplex.origin_places[node]
        arc = multiplex.origin_arcs[node]
        for slot in range(width if layer == 0 else 0):
            multiplex.lags[0, place, slot] = multiplex.prior_costs[slot] if slot < live else _ABSENT
        best = splat(_ABSENT)
        for lane in range(0, live, LANES):
            if layer > 0:
                store(
                    multiplex.lags,
                    home + lane,
                    _advanced(multiplex, graph, layer - 1, source, arc, lane),
                )
            best = minimum(best, load(multiplex.lags, home + lane))
        leader = splat(smallest(best))
        cost = splat(trellis.costs[first + place])
        for lane in range(0, live, LANES):
            lags = load(multiplex.lags, home + lane) - leader
            store(multiplex.lags, home + lane, lags)
            store(multiplex.lowest, lane, minimum(load(multiplex.lowest, lane), lags + cost))
    multiplex.counters[1] += 1


@nonallocating_kernel
def prune_scenes(multiplex: Multiplex, block: Block, trellis: Trellis, layer: int) -> None:
    """Drop the scenes that have fallen behind. A lone survivor goes on as an ordinary search."""
    first = int64(trellis.layers[layer])
    live = multiplex.counters[0]
    best = _ABSENT
    size = trellis.layers[layer + 1] - first
    lags = multiplex.lags[layer & 1]
    for slot in range(live):
        best = min(best, multiplex.lowest[slot])
    for slot in range(live - 1, -1, -1):
        if multiplex.lowest[slot] > best + multiplex.beam:
            live -= 1
            block.wanted[multiplex.live[slot]] = False
            multiplex.live[slot] = multiplex.live[live]
            for place in range(size):
                lags[place, slot] = lags[place, live]
                lags[place, live] = _ABSENT
    for place in range(size if live == 1 else 0):
        trellis.costs[first + place] += lags[place, 0]
    multiplex.counters[0] = live
