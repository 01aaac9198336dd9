"""One thread's search of one graph: owns the kernels' work space and grows it as needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.formats.lattice import Lattice
from pyhmm.graph.graph import Graph
from pyhmm.search.backward import FINAL, LAST_TICK, Links, Rules, backward, make_links, make_marks
from pyhmm.search.determinise import determinise
from pyhmm.search.forward import forward, trace_back
from pyhmm.search.multiplex import Multiplex, SceneSearch, best_scene, make_multiplex, scene_track
from pyhmm.search.scorer import Scorer, make_block, path_log_likelihoods, scorable
from pyhmm.search.trellis import FULL, Pruning, make_trellis

_POSTERIOR_BEAM = 12.0  # links less likely than exp(-12) are left out
_ROUNDING = 1e-3  # keeps the best path in a lattice whose beam is 0


@dataclass(frozen=True)
class Posteriors:
    """How likely each transition id is at each frame. A frame's weights sum to one."""

    frames: Ints
    ids: Ints
    weights: Floats
    cost: float  # of all paths together


@dataclass(frozen=True)
class Decoding:
    lattice: Lattice
    reached_end: bool
    lattice_beam: float  # less than was asked for if the lattice had to be cut down
    scenes: Ints  # by frame; the lattice's acoustic costs are theirs


@dataclass(frozen=True)
class _Ending:
    """The best token of a forward pass's last layer."""

    reached_end: bool
    place: int
    cost: float  # as the trellis counts
    shift: float  # what that leaves out

    def rank(self, prior_cost: float) -> tuple[bool, float]:
        return not self.reached_end, self.cost + self.shift + prior_cost


class Searcher:
    def __init__(self, graph: Graph, scorer: Scorer, scenes: SceneSearch | None = None) -> None:
        self._graph = graph
        self._scorer = scorer
        self._scenes = scenes
        self._block = make_block(scorer)
        self._marks = make_marks(graph)
        self._switching = scenes is not None and scenes.word_starts is not None
        self._trellis = make_trellis(graph, 0, 1 << 20, self._switching)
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
        """Forward-backward. None if no path within the beam reaches the end."""
        features = scorable(self._scorer, features)
        costs, finals = self._forward(start, features, pruning, True, scene)
        total = float(-np.logaddexp.reduce(-(costs + finals), initial=-np.inf))
        rules = Rules(pruning.acoustic_scale, beam, True, False, total)
        links = self._backward(features, np.full(len(features), scene), rules)
        if not len(links.arcs):
            return None
        ids = self._on_links(self._graph.labels, links)
        frames = links.frames[ids > 0]
        weights = np.exp(-links.slacks[ids > 0], dtype=np.float64)
        weights /= np.bincount(frames, weights)[frames]
        return Posteriors(frames, ids[ids > 0], weights, self._shift(features) + total)

    def decode(
        self, start: int, features: Floats, pruning: Pruning, lattice_beam: float
    ) -> Decoding | None:
        """Every word sequence within the lattice beam, once, with its best alignment.

        Paths may end anywhere if none reaches the end of the graph. None if all paths die.
        """
        features = scorable(self._scorer, features)
        ending, scenes = self._search_scenes(start, features, pruning)
        beam = lattice_beam + _ROUNDING * (1 + len(features) / 100)
        rules = Rules(pruning.acoustic_scale, beam, False, not ending.reached_end, ending.cost)
        links = self._backward(features, scenes, rules)
        if not len(links.arcs):
            return None
        ids, words = (self._on_links(a, links) for a in (self._graph.labels, self._graph.words))
        lattice, used = determinise(links, ids, words, pruning.acoustic_scale, lattice_beam)
        return Decoding(lattice, ending.reached_end, used, scenes)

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
        ending = self._viterbi(start, features, pruning, multiplex=multiplex)
        if self._switching and ending.cost < np.inf:
            return ending, self._trace_scenes(features, search, ending, scale)
        return ending, np.full(frames, best_scene(multiplex, frames, ending.place))

    def _trace_scenes(
        self, features: Floats, search: SceneSearch, ending: _Ending, scale: float
    ) -> Ints:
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
        costs, finals = self._forward(start, features, pruning, False, scene, multiplex)
        reached_end = bool(np.isfinite(finals).any())
        totals = np.append(costs + finals if reached_end else costs, np.inf)
        return _Ending(
            reached_end, int(totals.argmin()), float(totals.min()), self._shift(features)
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
        inputs = (graph, int(start), self._scorer, self._block, features, pruning, summing)
        while True:
            if len(self._trellis.shifts) <= frames or len(self._trellis.nodes) < capacity:
                self._trellis = make_trellis(graph, 2 * frames, capacity, self._switching)
            trellis = self._trellis
            if forward(*inputs, int(scene), multiplex, trellis) != FULL:
                last = slice(*trellis.layers[frames : frames + 2])
                return trellis.costs[last], graph.finals[trellis.nodes[last]]
            capacity *= 4

    def _backward(self, features: Floats, scenes: Ints, rules: Rules) -> Links:
        if rules.total == np.inf:
            return make_links(0)
        rules = rules._replace(beam=min(float(rules.beam), 1e30))
        inputs = (self._graph, self._scorer, self._block, features, scenes, rules)
        while True:
            if self._marks.tick[0] + len(features) + 2 > LAST_TICK:
                self._marks = make_marks(self._graph)
            count = backward(*inputs, self._trellis, self._marks, self._links)
            if count != FULL:
                return Links._make(column[:count] for column in self._links)
            self._links = make_links(4 * len(self._links.arcs))

    @staticmethod
    def _on_links(by_arc: Ints, links: Links) -> Ints:
        if not len(by_arc):
            return np.zeros_like(links.arcs)
        return np.where(links.arcs == FINAL, np.int32(0), by_arc[links.arcs])
