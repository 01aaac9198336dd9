"""The record of a forward pass: which graph nodes are alive after each frame, at what cost."""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.graph.graph import Graph
from pyhmm.jit import inline_kernel

FULL = -1  # a kernel ran out of room: grow its arrays and call it again
UNLIMITED = 2**31 - 1


class Pruning(NamedTuple):
    """Beams are in units of graph cost, with log-likelihoods times `acoustic_scale`."""

    acoustic_scale: float
    beam: float
    max_active: int = UNLIMITED
    min_active: int = 20


class Trellis(NamedTuple):
    """Layer t holds the tokens after t frames, each cost less the shifts of the layers before."""

    nodes: Ints  # (capacity,)
    costs: Floats  # (capacity,)
    previous: Ints  # (capacity,) the best token before; empty unless a path is to be traced
    via: Ints  # the arc from it
    layers: Ints  # (T + 2,) the first token of each layer
    shifts: Floats  # (T + 1,) each layer's best cost
    cutoffs: Floats  # (T + 1,) tokens above this took no further frame
    token_of: Ints  # (N,) a node's token in the layer being built; stale entries are detected
    waiting: Ints  # (N,) tokens of that layer with epsilon arcs
    scratch: Floats  # (N,)


def make_trellis(graph: Graph, frames: int, capacity: int, tracing: bool) -> Trellis:
    """Pages that a search never reaches cost no memory, so capacity can be generous."""
    size = len(graph.finals)
    return Trellis(
        np.empty(capacity, np.int32),
        np.empty(capacity, np.float32),
        np.empty(capacity * tracing, np.int32),
        np.empty(capacity * tracing, np.int32),
        np.zeros(frames + 2, np.int64),
        np.zeros(frames + 1, np.float32),
        np.zeros(frames + 1, np.float32),
        np.zeros(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.float32),
    )


@inline_kernel
def combine(a: float, b: float, summing: bool) -> float:
    """The cost of the better of two paths, or of both."""
    low, high = min(a, b), max(a, b)
    return low - np.log1p(np.exp(low - high)) if summing and high < np.inf else low


@inline_kernel
def choose_cutoff(trellis: Trellis, first: int, end: int, best: float, pruning: Pruning) -> float:
    """The beam, narrowed to keep at most `max_active` tokens or widened to keep `min_active`."""
    cutoff = np.float32(best + pruning.beam)
    within = 0
    for token in range(first, end):
        within += trellis.costs[token] <= cutoff
    keep = min(max(within, pruning.min_active), pruning.max_active)
    if keep == within:
        return cutoff
    if keep >= end - first:
        return np.float32(np.inf)
    for token in range(first, end):
        trellis.scratch[token - first] = trellis.costs[token]
    return _nth_smallest(trellis.scratch, end - first, keep - 1)


@inline_kernel
def _nth_smallest(values: Floats, size: int, n: int) -> float:
    low, high = 0, size - 1
    while low < high:
        pivot, i, j = values[n], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = (i if j < n else low), (j if n < i else high)
    return values[n]
