"""The best path through a recording of any length, a window of frames at a time.

The start of each window's best path is kept, and the next window goes on from the node where that
ends. Memory, the size of costs and the number of tokens thus do not grow with the recording.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.graph.graph import Graph
from pyhmm.jit import int64, nonallocating_kernel
from pyhmm.search.forward import forward, is_arc_of
from pyhmm.search.multiplex import SceneSearch, make_multiplex
from pyhmm.search.scorer import Scorer, make_block, scorable
from pyhmm.search.trellis import FULL, Pruning, Trellis, make_trellis

LOOKAHEAD = 400  # frames at the end of a window, where its best path is not yet trusted


@dataclass(frozen=True)
class Effort:
    """One try at a window: its length and its beams."""

    frames: int
    pruning: Pruning


# From the arc of each frame, the effort's number and whether the recording ends there, how many
# frames to keep. 0 asks for the next effort.
Judge = Callable[[Ints, int, bool], int]


def keep_all(arcs: Ints, effort: int, is_last: bool) -> int:
    """The `Judge` that trusts every path, up to the lookahead."""
    return len(arcs) if is_last else len(arcs) - LOOKAHEAD


def long_path(
    graph: Graph,
    start: int,
    scorer: Scorer,
    features: Floats,
    efforts: Sequence[Effort],
    scenes: SceneSearch | None = None,
    judge: Judge = keep_all,
) -> Ints | None:
    """The arcs of the path, epsilons included, or None if all paths die.

    An effort gives way to the next if its path misses the end of the graph, or the judge says so.
    What the last effort finds is kept, wherever it ends.
    """
    search = _WindowSearch(graph, scorer, scenes, efforts[0].pruning.acoustic_scale)
    features = scorable(scorer, features)
    parts = [np.zeros(0, np.int64)]
    done = 0
    while done < len(features):
        for number, effort in enumerate(efforts):
            is_last = len(features) - done <= effort.frames + LOOKAHEAD
            window = features[done:] if is_last else features[done : done + effort.frames]
            arcs = search.best_arcs(start, window, effort.pruning, is_last)
            emitting = np.flatnonzero(graph.labels[arcs])
            fits = len(arcs) and (not is_last or graph.finals[graph.targets[arcs[-1]]] < np.inf)
            kept = judge(arcs[emitting], number, is_last) if fits else 0
            if kept:
                break
        if not len(arcs):
            return None
        kept = kept or keep_all(emitting, number, is_last)
        done += kept
        parts.append(arcs if done == len(features) else arcs[: emitting[kept - 1] + 1])
        start = int(graph.targets[parts[-1][-1]])
    return np.concatenate(parts)


class _WindowSearch:
    def __init__(
        self, graph: Graph, scorer: Scorer, scenes: SceneSearch | None, scale: float
    ) -> None:
        self._graph = graph
        self._scorer = scorer
        self._block = make_block(scorer)
        self._multiplex = make_multiplex(graph, scorer, scenes, scale) if scenes else None
        self._trellis = make_trellis(graph, frames=0, capacity=0, tracing=True)

    def best_arcs(self, start: int, features: Floats, pruning: Pruning, is_last: bool) -> Ints:
        """The Viterbi path through one window. The last prefers a path that ends the graph."""
        graph = self._graph
        frames = len(features)
        capacity = (frames + 1) * min(pruning.max_active, len(graph.finals)) + len(graph.finals)
        while True:
            if len(self._trellis.shifts) <= frames or len(self._trellis.nodes) < capacity:
                self._trellis = make_trellis(graph, frames, capacity, tracing=True)
            trellis = self._trellis
            status = forward(
                graph,
                int(start),
                self._scorer,
                self._block,
                features,
                pruning,
                summing=False,
                scene=0,
                multiplex=self._multiplex,
                trellis=trellis,
            )
            if status != FULL:
                break
            capacity = 2 * len(trellis.nodes)
        first, end = trellis.layers[frames : frames + 2].tolist()
        if first == end:
            return np.zeros(0, np.int64)
        costs = trellis.costs[first:end]
        finished = costs + graph.finals[trellis.nodes[first:end]]
        best = (finished if is_last and finished.min() < np.inf else costs).argmin()
        arcs = np.empty((frames + 1) * (1 + int(graph.ranks.max())), np.int64)
        begins = _trace_arcs(graph, trellis, start, frames, first + int(best), arcs)
        return arcs[begins:].copy()


@nonallocating_kernel
def _trace_arcs(
    graph: Graph, trellis: Trellis, start: int, layer: int, token: int, arcs: Ints
) -> int:
    """Fill `arcs` from its end with the path to a token. Returns where the path begins."""
    place = len(arcs)
    while layer > 0 or trellis.nodes[token] != start:
        arc = trellis.via[token]
        place -= 1
        arcs[place] = arc
        layer -= graph.labels[arc] > 0
        token = int64(trellis.layers[layer])
        while not is_arc_of(graph, trellis.nodes[token], arc):
            token += 1
    return place
