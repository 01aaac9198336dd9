"""One thread's search of one graph: owns the kernels' work space and grows it as needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.formats.lattice import Lattice
from pyhmm.graph.graph import Graph
from pyhmm.search.backward import (
    FINAL,
    LAST_STAMP,
    LinkPruning,
    Links,
    backward,
    make_links,
    make_survivors,
)
from pyhmm.search.determinise import determinise
from pyhmm.search.forward import forward, trace_back
from pyhmm.search.multiplex import (
    Multiplex,
    SceneSearch,
    best_scene,
    make_multiplex,
    only_in,
    scene_track,
)
from pyhmm.search.scorer import NOW, Scorer, make_block, path_log_likelihoods, scorable
from pyhmm.search.shortlist import shortlist
from pyhmm.search.trellis import FULL, Pruning, make_trellis

_POSTERIOR_BEAM = 12.0  # links less likely than exp(-12) are left out
_ROUNDING = 1e-3  # keeps the best path in a lattice whose beam is 0


@dataclass(frozen=True)
class Posteriors:
    """How likely each transition id is at each frame. A frame's weights sum to one."""

    frames: Ints  # (L,) one for each link that takes a frame, as are the next two
    ids: Ints
    weights: Floats
    cost: float  # of all paths together


@dataclass(frozen=True)
class Decoding:
    lattice: Lattice
    reached_end: bool
    lattice_beam: float  # less than was asked for if the lattice had to be cut down
    scenes: Ints  # (T,) the lattice's acoustic costs are theirs


@dataclass(frozen=True)
class _Ending:
    """The best token of a forward pass's last layer."""

    reached_end: bool
    place: int  # in the layer
    cost: float  # as the trellis counts
    shift: float  # what that leaves out

    def rank(self, prior_cost: float) -> tuple[bool, float]:
        """Lower is better: reaching the end counts before the cost."""
        return not self.reached_end, self.cost + self.shift + prior_cost


class Searcher:
    def __init__(self, graph: Graph, scorer: Scorer, scenes: SceneSearch | None = None) -> None:
        self._graph = graph
        self._scorer = scorer
        self._scenes = scenes
        self._block = make_block(scorer)
        self._survivors = make_survivors(graph)
        self._switching = scenes is not None and scenes.word_starts is not None
        self._trellis = make_trellis(graph, frames=0, capacity=1 << 20, tracing=self._switching)
        self._links = make_links(1 << 16)
        self._multiplexes: dict[float, Multiplex] = {}

    def posteriors(
        self,
        start: int,
        features: Floats,
        pruning: Pruning,
        beam: float = _POSTERIOR_BEAM,
        scene: int = 0,
    ) -> Posteriors | None:
        """Forward-backward on (T, D) features. None if no path within the beam reaches the end."""
        features = scorable(self._scorer, features)
        costs, finals = self._forward(start, features, pruning, summing=True, scene=scene)
        total = float(-np.logaddexp.reduce(-(costs + finals), initial=-np.inf))
        link_pruning = LinkPruning(
            acoustic_scale=pruning.acoustic_scale,
            beam=beam,
            summing=True,
            partial=False,
            total=total,
        )
        links = self._backward(features, np.full(len(features), scene), link_pruning)
        if not len(links.arcs):
            return None
        ids = self._on_links(self._graph.labels, links)
        frames = links.frames[ids > 0]
        weights = np.exp(-links.extra_costs[ids > 0], dtype=np.float64)
        weights /= np.bincount(frames, weights)[frames]
        return Posteriors(
            frames=frames, ids=ids[ids > 0], weights=weights, cost=self._shift(features) + total
        )

    def decode(
        self, start: int, features: Floats, pruning: Pruning, lattice_beam: float
    ) -> Decoding | None:
        """Every word sequence within the lattice beam, once, with its best alignment.

        Paths may end anywhere if none reaches the end of the graph. None if all paths die.
        """
        features = scorable(self._scorer, features)
        ending, scenes = self._search_scenes(start, features, pruning)
        beam = lattice_beam + _ROUNDING * (1 + len(features) / 100)
        link_pruning = LinkPruning(
            acoustic_scale=pruning.acoustic_scale,
            beam=beam,
            summing=False,
            partial=not ending.reached_end,
            total=ending.cost,
        )
        links = self._backward(features, scenes, link_pruning)
        if not len(links.arcs):
            return None
        ids = self._on_links(self._graph.labels, links)
        words = self._on_links(self._graph.words, links)
        lattice, used = determinise(links, ids, words, pruning.acoustic_scale, lattice_beam)
        return Decoding(
            lattice=lattice, reached_end=ending.reached_end, lattice_beam=used, scenes=scenes
        )

    def _search_scenes(
        self, start: int, features: Floats, pruning: Pruning
    ) -> tuple[_Ending, Ints]:
        """Leave in the trellis a forward pass that holds the best path; give its scenes."""
        search = self._scenes
        frames = len(features)
        scale = pruning.acoustic_scale
        if search is None:
            return self._viterbi(start, features, pruning), np.zeros(frames, np.int64)
        if search.exact:
            endings = [
                self._viterbi(start, features, pruning, k) for k in range(len(search.priors))
            ]
            costs = (-scale * np.log(search.priors)).tolist()
            scene = min(range(len(endings)), key=lambda k: endings[k].rank(costs[k]))
            if scene < len(endings) - 1:
                self._viterbi(start, features, pruning, scene)
            return endings[scene], np.full(frames, scene)
        if scale not in self._multiplexes:
            self._multiplexes[scale] = make_multiplex(self._graph, self._scorer, search, scale)
        multiplex = self._multiplexes[scale]
        if len(self._scorer.transforms) > search.shortlist and not self._switching:
            chosen = shortlist(self._scorer, search.priors, features, search.shortlist)
            multiplex = only_in(multiplex, chosen)
        ending = self._viterbi(start, features, pruning, multiplex=multiplex)
        if self._switching and ending.cost < np.inf:
            return ending, self._trace_scenes(features, search, ending, scale)
        return ending, np.full(frames, best_scene(multiplex, frames, ending.place))

    def _trace_scenes(
        self, features: Floats, search: SceneSearch, ending: _Ending, scale: float
    ) -> Ints:
        """(T,) the scene of each frame of the best path, where scenes may switch."""
        graph = self._graph
        ids = np.zeros(len(features), np.int32)
        ends = graph if ending.reached_end else graph._replace(finals=np.zeros_like(graph.finals))
        trace_back(ends, self._trellis, ids)
        likes = path_log_likelihoods(self._scorer, features, self._state_of[ids])
        scenes = scene_track(likes, ids, search)
        # The backward pass must charge for the switches too, or its beam would widen by them.
        self._trellis.shifts[1 + np.flatnonzero(np.diff(scenes))] -= scale * search.switch_penalty
        return scenes

    @cached_property
    def _state_of(self) -> Ints:
        states = np.zeros(self._graph.labels.max() + 1, np.int32)
        states[self._graph.labels] = self._graph.states
        return states

    def _viterbi(
        self,
        start: int,
        features: Floats,
        pruning: Pruning,
        scene: int = 0,
        multiplex: Multiplex | None = None,
    ) -> _Ending:
        costs, finals = self._forward(
            start, features, pruning, summing=False, scene=scene, multiplex=multiplex
        )
        reached_end = bool(np.isfinite(finals).any())
        totals = np.append(costs + finals if reached_end else costs, np.inf)
        return _Ending(
            reached_end=reached_end,
            place=int(totals.argmin()),
            cost=float(totals.min()),
            shift=self._shift(features),
        )

    def _shift(self, features: Floats) -> float:
        return float(self._trellis.shifts[: len(features)].sum(dtype=np.float64))

    def _forward(
        self,
        start: int,
        features: Floats,
        pruning: Pruning,
        summing: bool,
        scene: int,
        multiplex: Multiplex | None = None,
    ) -> tuple[Floats, Floats]:
        """The costs of the last layer's tokens, and their nodes' final costs."""
        graph = self._graph
        frames = len(features)
        capacity = len(self._trellis.nodes)
        while True:
            if len(self._trellis.shifts) <= frames or len(self._trellis.nodes) < capacity:
                self._trellis = make_trellis(graph, 2 * frames, capacity, self._switching)
            trellis = self._trellis
            status = forward(
                graph,
                int(start),
                self._scorer,
                self._block,
                features,
                pruning,
                summing,
                int(scene),
                multiplex,
                trellis,
            )
            if status != FULL:
                last = slice(trellis.layers[frames], trellis.layers[frames + 1])
                return trellis.costs[last], graph.finals[trellis.nodes[last]]
            capacity *= 4

    def _backward(self, features: Floats, scenes: Ints, link_pruning: LinkPruning) -> Links:
        if link_pruning.total == np.inf:
            return make_links(0)
        link_pruning = link_pruning._replace(beam=min(float(link_pruning.beam), 1e30))
        while True:
            if self._survivors.clock[NOW] + len(features) + 2 > LAST_STAMP:
                self._survivors = make_survivors(self._graph)
            count = backward(
                self._graph,
                self._scorer,
                self._block,
                features,
                scenes,
                link_pruning,
                self._trellis,
                self._survivors,
                self._links,
            )
            if count != FULL:
                return Links._make(column[:count] for column in self._links)
            self._links = make_links(4 * len(self._links.arcs))

    @staticmethod
    def _on_links(by_arc: Ints, links: Links) -> Ints:
        """From a value for each arc of the graph to one for each link; 0 on FINAL links."""
        if not len(by_arc):
            return np.zeros_like(links.arcs)
        return np.where(links.arcs == FINAL, np.int32(0), by_arc[links.arcs])
