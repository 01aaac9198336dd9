"""One thread's search of one graph: owns the kernels' work space and grows it as needed."""

from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32
from pyhmm.formats.lattice import Lattice
from pyhmm.graph.graph import Graph
from pyhmm.search.backward import FINAL, Links, Rules, backward, make_links, make_marks
from pyhmm.search.determinise import determinise
from pyhmm.search.forward import forward
from pyhmm.search.scorer import Scorer, make_block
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


class Searcher:
    def __init__(self, graph: Graph, scorer: Scorer) -> None:
        self._graph, self._scorer = graph, scorer
        self._block, self._marks = make_block(scorer), make_marks(graph)
        self._trellis = make_trellis(graph, 0, 1 << 20, tracing=False)
        self._links = make_links(1 << 16)

    def posteriors(
        self, start: int, features: Floats, pruning: Pruning, beam: float = _POSTERIOR_BEAM
    ) -> Posteriors | None:
        """Forward-backward. None if no path within the beam reaches the end."""
        features = self._checked(features)
        costs, finals = self._forward(start, features, pruning, summing=True)
        total = float(-np.logaddexp.reduce(-(costs + finals), initial=-np.inf))
        links = self._backward(features, Rules(pruning.acoustic_scale, beam, True, False, total))
        if not len(links.arcs):
            return None
        ids = self._on_links(self._graph.labels, links)
        frames, weights = links.frames[ids > 0], np.exp(-links.slacks[ids > 0], dtype=np.float64)
        weights /= np.bincount(frames, weights)[frames]
        shift = self._trellis.shifts[: len(features)].sum(dtype=np.float64)
        return Posteriors(frames, ids[ids > 0], weights, float(shift + total))

    def decode(
        self, start: int, features: Floats, pruning: Pruning, lattice_beam: float
    ) -> Decoding | None:
        """Every word sequence within the lattice beam, once, with its best alignment.

        Paths may end anywhere if none reaches the end of the graph. None if all paths die.
        """
        features = self._checked(features)
        costs, finals = self._forward(start, features, pruning, summing=False)
        reached_end = bool(np.isfinite(finals).any())
        best = float((costs + finals if reached_end else costs).min(initial=np.inf))
        beam = lattice_beam + _ROUNDING * (1 + len(features) / 100)
        links = self._backward(
            features, Rules(pruning.acoustic_scale, beam, False, not reached_end, best)
        )
        if not len(links.arcs):
            return None
        ids, words = (self._on_links(a, links) for a in (self._graph.labels, self._graph.words))
        lattice, used = determinise(links, ids, words, pruning.acoustic_scale, lattice_beam)
        return Decoding(lattice, reached_end, used)

    def _checked(self, features: Floats) -> Floats:
        if features.shape[1] != self._scorer.terms.shape[1]:
            raise ValueError("the features do not have the model's dimension")
        return as_float32(features)

    def _forward(
        self, start: int, features: Floats, pruning: Pruning, summing: bool
    ) -> tuple[Floats, Floats]:
        """The costs of the last layer's tokens, and their nodes' final costs."""
        graph, frames, capacity = self._graph, len(features), len(self._trellis.nodes)
        while True:
            if len(self._trellis.shifts) <= frames or len(self._trellis.nodes) < capacity:
                self._trellis = make_trellis(graph, 2 * frames, capacity, tracing=False)
            trellis = self._trellis
            args = (self._scorer, self._block, features, pruning, summing, trellis)
            if forward(graph, int(start), *args) != FULL:
                last = slice(*trellis.layers[frames : frames + 2])
                return trellis.costs[last], graph.finals[trellis.nodes[last]]
            capacity *= 4

    def _backward(self, features: Floats, rules: Rules) -> Links:
        if rules.total == np.inf:
            return make_links(0)
        rules = rules._replace(beam=min(float(rules.beam), 1e30))
        inputs = (self._graph, self._scorer, self._block, features, rules)
        while True:
            count = backward(*inputs, self._trellis, self._marks, self._links)
            if count != FULL:
                return Links._make(column[:count] for column in self._links)
            self._links = make_links(4 * len(self._links.arcs))

    @staticmethod
    def _on_links(by_arc: Ints, links: Links) -> Ints:
        if not len(by_arc):
            return np.zeros_like(links.arcs)
        return np.where(links.arcs == FINAL, np.int32(0), by_arc[links.arcs])
