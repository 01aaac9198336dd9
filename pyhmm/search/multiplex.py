"""Multiplex Viterbi: each token carries a cost for every scene, along one shared path.

Section 4 of Zhao and Juang, "Modeling heterogeneous data sources for speech recognition using
synchronous hidden Markov models". Their substate k of state j is scene k at a graph node:

    delta_t(j, k) = delta_t-1(i*, k) a_i*j b_jk(x_t)           (3)  extend_subpaths
    i* = argmax_i max_k delta_t-1(i, k) a_ij b_jk(x_t)         (4)  step_cost, note_origin

All are held as costs, which are negative logs. A token's cost in the trellis is the paper's path
score, max_k delta_t(j, k), and its `subpath_costs` are the delta_t(j, k) relative to that. Paths
then compete, are pruned and follow epsilon arcs as in the ordinary search of `forward`.

A scene lasts for the utterance, as in equation (2), unless it may switch at the starts of words,
which section 2 mentions and does not pursue.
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
NUM_LIVE = 0  # in `Multiplex.counters`: how many scenes are not pruned
_CLOCK = 1  # and the layers so far, over all utterances


@dataclass(frozen=True)
class SceneSearch:
    """The beam and the penalty are differences of log-likelihood, before any acoustic scale."""

    priors: Floats  # (K,)
    beam: float = 100.0  # the scene pruning threshold of the paper's table 2
    exact: bool = False  # one ordinary search for each scene
    shortlist: int = 2  # of scenes with transforms, how many a decoder searches
    switch_penalty: float = np.inf
    word_starts: Bools | None = None  # by transition id: where the scene may switch


class Multiplex(NamedTuple):
    """One thread's state. W is the number of scenes, rounded up to whole lanes."""

    prior_costs: Floats  # (K,)
    beam: float
    switch_costs: Floats  # by transition id; infinite where the scene must stay
    live: Ints  # (K,) the scenes in the order of their lanes
    counters: Ints  # (2,) NUM_LIVE and _CLOCK
    subpath_costs: Floats  # (2, N, W) by parity of layer and place in it; 0 for the best scene
    state_costs: Floats  # (S, W) -log b_jk(x_t) of the current frame, scaled
    costed_at: Ints  # (S,) the clock when each row of those was filled
    origin_places: Indices  # (N,) i*: the token whose arc brought the best arrival to a node
    origin_arcs: Indices  # (N,) that arc
    lowest: Floats  # (W,) each scene's best cost in the layer


def make_multiplex(graph: Graph, scorer: Scorer, search: SceneSearch, scale: float) -> Multiplex:
    """`scale` is the acoustic scale of the search."""
    states, scenes = scorer.tied_to.shape
    nodes = len(graph.finals)
    width = -(-scenes // LANES) * LANES
    starts = search.word_starts
    if starts is None:
        starts = np.zeros(graph.labels.max(initial=0) + 1, bool)
    beam = np.inf if starts.any() else scale * search.beam  # any scene may yet be switched to
    return Multiplex(
        prior_costs=as_float32(-scale * np.log(search.priors)),
        beam=beam,
        switch_costs=as_float32(np.where(starts, scale * search.switch_penalty, np.inf)),
        live=np.zeros(scenes, np.int64),
        counters=np.zeros(2, np.int64),
        subpath_costs=np.empty((2, nodes, width), np.float32),
        state_costs=np.empty((states, width), np.float32),
        costed_at=np.zeros(states, np.int64),
        origin_places=np.zeros(nodes, np.uint32),
        origin_arcs=np.zeros(nodes, np.uint32),
        lowest=np.empty(width, np.float32),
    )


def only_in(multiplex: Multiplex, scenes: Ints) -> Multiplex:
    """The same search, which prunes all other scenes before its first frame."""
    prior_costs = np.full_like(multiplex.prior_costs, _ABSENT)
    prior_costs[scenes] = multiplex.prior_costs[scenes]
    return multiplex._replace(prior_costs=prior_costs, beam=min(multiplex.beam, float(_ABSENT) / 2))


def best_scene(multiplex: Multiplex, layer: int, place: int) -> int:
    """argmax_k delta_T(j, k), for the token at `place` in the last layer."""
    live = multiplex.live[: multiplex.counters[NUM_LIVE]]
    subpath_costs = multiplex.subpath_costs[layer % 2, place, : len(live)]
    return int(live[subpath_costs.argmin() if len(live) > 1 else 0])


def scene_track(log_likelihoods: Floats, ids: Ints, search: SceneSearch) -> Ints:
    """(T,) the best scene at each frame of a path, from its (T, K) log-likelihoods.

    A Viterbi search over the scenes, with one step for each stretch in which none may switch.
    """
    may_switch = np.zeros(len(ids), bool) if search.word_starts is None else search.word_starts[ids]
    starts = np.union1d([0], np.flatnonzero(may_switch))
    scores = np.log(search.priors)
    sources = []
    stretches = np.add.reduceat(log_likelihoods, starts, dtype=float)
    for first, stretch in zip(starts, stretches, strict=True):
        switched = scores.max() - (search.switch_penalty if may_switch[first] else np.inf)
        sources.append(np.where(switched > scores, scores.argmax(), np.arange(len(scores))))
        scores = np.maximum(scores, switched) + stretch
    track = [int(scores.argmax())]
    for source in reversed(sources[1:]):
        track.append(source[track[-1]])
    return np.repeat(track[::-1], np.diff(starts, append=len(ids)))


@inline_kernel
def start_scenes(multiplex: Multiplex, block: Block) -> float:
    """Bring every scene to life. Returns the cost of the likeliest."""
    multiplex.counters[NUM_LIVE] = len(multiplex.live)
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
    """The inner maximum of equation (4): the least that the frame adds, over the scenes.

    `place` is token i within its layer. a_ij is the same in all scenes, so the caller adds it.
    """
    state = graph.states[arc]
    if multiplex.costed_at[state] != multiplex.counters[_CLOCK]:
        _cost_state(multiplex, scorer, block, state, layer % LANES, scale)
    best = _extended(multiplex, graph, layer, place, arc, 0)
    for lane in range(LANES, multiplex.counters[NUM_LIVE], LANES):
        best = minimum(best, _extended(multiplex, graph, layer, place, arc, lane))
    return smallest(best)


@inline_kernel
def _cost_state(
    multiplex: Multiplex, scorer: Scorer, block: Block, state: int, lane: int, scale: float
) -> None:
    """b_jk(x_t) of one state in every live scene, for the block's frame `lane`."""
    live = multiplex.counters[NUM_LIVE]
    width = len(multiplex.lowest)
    store(multiplex.state_costs, state * width + (live - 1) // LANES * LANES, splat(_ABSENT))
    for slot in range(live):
        score = log_likelihood(scorer, block, state, lane, multiplex.live[slot])
        multiplex.state_costs[state, slot] = -scale * score
    multiplex.costed_at[state] = multiplex.counters[_CLOCK]


@inline_kernel
def _extended(
    multiplex: Multiplex, graph: Graph, layer: int, place: int, arc: int, lane: int
) -> Floats:
    """The product in equation (3) without a_ij, for the LANES scenes from `lane`.

    Where scenes may switch, a sub-path can take over the best one's score, at the penalty.
    """
    _, nodes, width = multiplex.subpath_costs.shape
    costs = load(multiplex.subpath_costs, ((layer & 1) * nodes + place) * width + lane)
    costs = minimum(costs, splat(multiplex.switch_costs[np.uint32(graph.labels[arc])]))
    return costs + load(multiplex.state_costs, graph.states[arc] * width + lane)


@inline_kernel
def note_origin(
    multiplex: Multiplex, trellis: Trellis, node: int, cost: float, place: int, arc: int
) -> None:
    """The argmax of equation (4): remember i* if this path wins. Call before it arrives."""
    wins = cost < trellis.arrival_costs[node]
    old_place = multiplex.origin_places[node]
    old_arc = multiplex.origin_arcs[node]
    multiplex.origin_places[node] = np.uint32(place) if wins else old_place
    multiplex.origin_arcs[node] = np.uint32(arc) if wins else old_arc


@nonallocating_kernel
def extend_subpaths(multiplex: Multiplex, graph: Graph, trellis: Trellis, layer: int) -> None:
    """Equation (3) for the tokens of a new layer. Also finds each scene's best cost in it."""
    _, nodes, width = multiplex.subpath_costs.shape
    first = int64(trellis.layers[layer])
    live = multiplex.counters[NUM_LIVE]
    for lane in range(0, width, LANES):
        store(multiplex.lowest, lane, splat(_ABSENT))
    for place in range(trellis.layers[layer + 1] - first):
        node = trellis.nodes[first + place]
        home = ((layer & 1) * nodes + place) * width
        source = multiplex.origin_places[node]
        arc = multiplex.origin_arcs[node]
        # An empty range, here and in `prune_scenes`: with `if`s, decoding measured a tenth slower.
        for slot in range(width if layer == 0 else 0):
            prior = multiplex.prior_costs[slot] if slot < live else _ABSENT
            multiplex.subpath_costs[0, place, slot] = prior
        best = splat(_ABSENT)
        for lane in range(0, live, LANES):
            if layer > 0:
                extended = _extended(multiplex, graph, layer - 1, source, arc, lane)
                store(multiplex.subpath_costs, home + lane, extended)
            best = minimum(best, load(multiplex.subpath_costs, home + lane))
        leader = splat(smallest(best))
        cost = splat(trellis.costs[first + place])
        for lane in range(0, live, LANES):
            relative = load(multiplex.subpath_costs, home + lane) - leader
            store(multiplex.subpath_costs, home + lane, relative)
            store(multiplex.lowest, lane, minimum(load(multiplex.lowest, lane), relative + cost))
    multiplex.counters[_CLOCK] += 1


@nonallocating_kernel
def prune_scenes(multiplex: Multiplex, block: Block, trellis: Trellis, layer: int) -> None:
    """The speech scene pruning of section 4: drop scenes whose best sub-path is out of the beam.

    A lone survivor goes on as an ordinary search.
    """
    first = int64(trellis.layers[layer])
    live = multiplex.counters[NUM_LIVE]
    best = _ABSENT
    size = trellis.layers[layer + 1] - first
    subpath_costs = multiplex.subpath_costs[layer & 1]
    for slot in range(live):
        best = min(best, multiplex.lowest[slot])
    for slot in range(live - 1, -1, -1):
        if multiplex.lowest[slot] > best + multiplex.beam:
            live -= 1
            block.wanted[multiplex.live[slot]] = False
            multiplex.live[slot] = multiplex.live[live]
            for place in range(size):
                subpath_costs[place, slot] = subpath_costs[place, live]
                subpath_costs[place, live] = _ABSENT
    for place in range(size if live == 1 else 0):
        trellis.costs[first + place] += subpath_costs[place, 0]
    multiplex.counters[NUM_LIVE] = live
