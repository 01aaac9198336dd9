"""Forced alignment of many utterances in one call, and the even alignment of a flat start."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, as_int32
from pyhmm.graph.graph import Graph
from pyhmm.jit import boolean, int64, kernel, nonallocating_kernel
from pyhmm.search.forward import forward, trace_back
from pyhmm.search.multiplex import Multiplex, SceneSearch, make_multiplex
from pyhmm.search.scorer import Block, Scorer, make_block, scorable
from pyhmm.search.trellis import FULL, Pruning, Trellis, make_trellis

_RANDOM_WALKS = 200


@dataclass(frozen=True)
class Alignments:
    ids: Ints  # (T,) transition ids, 0 throughout an utterance that could not be aligned
    costs: Floats  # (U,) of the best path; infinite for such an utterance
    retried: Bools  # (U,) whether the retry beam was tried


class _Task(NamedTuple):
    """The arguments of `align`, and the arrays of its result."""

    starts: Ints
    features: Floats
    offsets: Ints
    ids: Ints
    costs: Floats
    retried: Bools


def align(
    graph: Graph,
    starts: Ints,
    scorer: Scorer,
    features: Floats,
    offsets: Ints,
    pruning: Pruning,
    retry_beam: float,
    scenes: SceneSearch | None = None,
) -> Alignments:
    """Viterbi alignment of U utterances, whose (T, D) features lie end to end.

    Utterance u is `features[offsets[u]:offsets[u + 1]]`, and starts at node `starts[u]`. If it does
    not reach the end of the graph, it is tried again with `retry_beam`, if that is wider.
    """
    count = len(starts)
    longest = int(np.diff(offsets).max(initial=0))
    result = Alignments(
        ids=np.zeros(len(features), np.int32),
        costs=np.full(count, np.inf),
        retried=np.zeros(count, bool),
    )
    task = _Task(
        starts=as_int32(starts),
        features=scorable(scorer, features),
        offsets=offsets,
        ids=result.ids,
        costs=result.costs,
        retried=result.retried,
    )
    retry = pruning._replace(beam=float(retry_beam))
    block = make_block(scorer)
    done = 0
    capacity = 256 * longest + 1024
    multiplex = make_multiplex(graph, scorer, scenes, pruning.acoustic_scale) if scenes else None
    while done < count:
        trellis = make_trellis(graph, longest, capacity, tracing=True)
        done = _align_from(done, task, graph, scorer, block, pruning, retry, multiplex, trellis)
        capacity *= 4
    return result


@nonallocating_kernel
def _align_from(
    first: int,
    task: _Task,
    graph: Graph,
    scorer: Scorer,
    block: Block,
    pruning: Pruning,
    retry: Pruning,
    multiplex: Multiplex | None,
    trellis: Trellis,
) -> int:
    """Align from utterance `first` on. Returns where the trellis proved too small, or U."""
    for u in range(first, len(task.starts)):
        features = task.features[task.offsets[u] : task.offsets[u + 1]]
        start = int64(task.starts[u])
        summing = boolean(False)
        scene = int64(0)
        if start < 0 or len(features) == 0:
            continue
        ids = task.ids[task.offsets[u] : task.offsets[u + 1]]
        attempts = 2 if retry.beam > pruning.beam else 1
        for attempt in range(attempts):
            beams = retry if attempt else pruning
            status = forward(
                graph, start, scorer, block, features, beams, summing, scene, multiplex, trellis
            )
            if status == FULL:
                return u
            task.costs[u] = trace_back(graph, trellis, ids)
            task.retried[u] = attempt > 0
            if task.costs[u] < np.inf:
                break
    return len(task.starts)


def align_evenly(graph: Graph, starts: Ints, offsets: Ints, seeds: Ints) -> Alignments:
    """Take a random path through each graph, and share the frames among its self-loops."""
    ids = np.zeros(offsets[-1], np.int32)
    count = len(starts)
    costs = np.full(count, np.inf)
    for u in np.flatnonzero((starts >= 0) & (np.diff(offsets) > 0)):
        frames = ids[offsets[u] : offsets[u + 1]]
        if _walk_evenly(graph, int(starts[u]), int(seeds[u]), frames):
            costs[u] = 0
    return Alignments(ids=ids, costs=costs, retried=np.zeros(count, bool))


@kernel
def _walk_evenly(graph: Graph, start: int, seed: int, ids: Ints) -> bool:
    """Fill (T,) `ids` from a random path that fits T frames. False if none was found."""
    path = np.empty(len(ids) + 1, np.int32)
    loops = np.empty(len(ids) + 1, np.int32)
    for _ in range(_RANDOM_WALKS):
        node = start
        length = 0
        ended = False
        while not ended and length <= len(ids):
            first = graph.offsets[node]
            end = graph.offsets[node + 1]
            choices = int64(graph.finals[node] < np.inf)
            for arc in range(first, end):
                choices += graph.targets[arc] != node
            if choices == 0:
                break
            seed = (seed * 1103515245 + 12345) % 2**31  # a linear congruential generator
            choice = (seed >> 8) % choices
            ended = True
            for arc in range(first, end):
                choice -= graph.targets[arc] != node
                if choice < 0:
                    node = graph.targets[arc]
                    ended = False
                    if graph.labels[arc] > 0:
                        path[length] = graph.labels[arc]
                        loops[length] = _self_loop(graph, node)
                        length += 1
                    break
        if ended and _stretch(path[:length], loops[:length], ids):
            return True
    return False


@nonallocating_kernel
def _self_loop(graph: Graph, node: int) -> int:
    """The transition id of a node's self-loop, or 0."""
    for arc in range(graph.emitting_from[node], graph.offsets[node + 1]):
        if graph.targets[arc] == node:
            return graph.labels[arc]
    return 0


@nonallocating_kernel
def _stretch(path: Ints, loops: Ints, ids: Ints) -> bool:
    """Write a path to `ids`, sharing the spare frames among its self-loops, if it can be done."""
    spare = len(ids) - len(path)
    loops_left = 0
    frame = 0
    for loop in loops:
        loops_left += loop > 0
    if spare > 0 and loops_left == 0:
        return False
    for step in range(len(path)):
        extra = spare // loops_left if loops[step] > 0 else 0
        spare = spare - extra
        loops_left = loops_left - (loops[step] > 0)
        for repeat in range(extra + 1):
            ids[frame] = loops[step] if repeat else path[step]
            frame += 1
    return True
