"""The record of a forward pass: which graph nodes are alive after each frame, at what cost."""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Indices
from pyhmm.graph.graph import Graph
from pyhmm.jit import float32, inline_kernel

FULL = -1  # a kernel ran out of room: grow its arrays and call it again
UNLIMITED = 2**31 - 1
_BISECTIONS = 24


class Pruning(NamedTuple):
    """Beams are in units of graph cost, with log-likelihoods times `acoustic_scale`."""

    acoustic_scale: float
    beam: float
    max_active: int = UNLIMITED
    min_active: int = 20


class Trellis(NamedTuple):
    """Layer t holds the tokens after t frames, each cost less the shifts of the layers before."""

    nodes: Indices  # (capacity,)
    costs: Floats  # (capacity,)
    via: Indices  # (capacity,) the best arc in; empty unless a path is to be traced
    layers: Indices  # (T + 2,) the first token of each layer
    shifts: Floats  # (T + 1,)
    # The layer being built, by node, so that paths meet without a search or a branch.
    arrival_costs: Floats  # (N,) infinite between frames
    arrival_arcs: Indices  # (N,)
    reached: Indices  # (N + 1,) the nodes with a finite arrival
    waiting: Indices  # (N + 1,) those with epsilon arcs
    scratch: Floats  # (N,)


def make_trellis(graph: Graph, frames: int, capacity: int, tracing: bool) -> Trellis:
    """Pages that a search never reaches cost no memory, so capacity can be generous."""
    size = len(graph.finals)
    return Trellis(
        np.empty(capacity, np.uint32),
        np.empty(capacity, np.float32),
        np.empty(capacity * tracing, np.uint32),
        np.zeros(frames + 2, np.uint32),
        np.zeros(frames + 1, np.float32),
        np.full(size, np.inf, np.float32),
        np.zeros(size, np.uint32),
        np.empty(size + 1, np.uint32),
        np.empty(size + 1, np.uint32),
        np.empty(size, np.float32),
    )


@inline_kernel
def combine(a: float, b: float, summing: bool) -> float:
    """The cost of the better of two paths, or of both."""
    low = a if a < b else b
    high = b if a < b else a
    return low - np.log1p(np.exp(low - high)) if summing and high < np.inf else low


@inline_kernel
def choose_cutoff(costs: Floats, size: int, best: float, worst: float, pruning: Pruning) -> float:
    """The beam, narrowed to keep at most `max_active` costs or widened to keep `min_active`.

    Counting is vectorised, so a bisection beats a selection algorithm and its branches.
    """
    cutoff = float32(best + pruning.beam)
    within = _count_within(costs, size, cutoff)
    wanted = min(max(within, pruning.min_active), pruning.max_active)
    if wanted == within:
        return cutoff
    if wanted >= size:
        return float32(np.inf)
    low, high = (float32(best), min(cutoff, worst)) if wanted < within else (cutoff, worst)
    for _ in range(_BISECTIONS):
        middle = float32(0.5) * (low + high)
        count = _count_within(costs, size, middle)
        if count == wanted:
            return middle
        low = middle if count < wanted else low
        high = high if count < wanted else middle
    return low if wanted < within else high


@inline_kernel
def _count_within(costs: Floats, size: int, cutoff: float) -> int:
    count = 0
    for place in range(size):
        count += costs[place] <= cutoff
    return count
