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
    max_active: int = UNLIMITED  # tokens in a layer (histogram pruning)
    min_active: int = 20


class Trellis(NamedTuple):
    """Layer t holds the tokens after t frames, each cost less the shifts of the layers before."""

    nodes: Indices  # (capacity,) of each token
    costs: Floats  # (capacity,)
    via: Indices  # (capacity,) the best arc in; empty unless a path is to be traced
    layers: Indices  # (T + 2,) the first token of each layer
    shifts: Floats  # (T + 1,) a layer's best cost, taken off the next to keep float32 precise
    # The layer being built, by node, so that paths meet without a search or a branch.
    arrival_costs: Floats  # (N,) infinite between frames
    arrival_arcs: Indices  # (N,) the arc of the best arrival
    reached: Indices  # (N + 1,) the nodes with a finite arrival
    waiting: Indices  # (N + 1,) those with epsilon arcs
    scratch: Floats  # (N,) the costs of `reached`, side by side


def make_trellis(graph: Graph, frames: int, capacity: int, tracing: bool) -> Trellis:
    """Room for `capacity` tokens, with back-pointers if `tracing`.

    Pages that a search never reaches cost no memory, so capacity can be generous.
    """
    size = len(graph.finals)
    return Trellis(
        nodes=np.empty(capacity, np.uint32),
        costs=np.empty(capacity, np.float32),
        via=np.empty(capacity if tracing else 0, np.uint32),
        layers=np.zeros(frames + 2, np.uint32),
        shifts=np.zeros(frames + 1, np.float32),
        arrival_costs=np.full(size, np.inf, np.float32),
        arrival_arcs=np.zeros(size, np.uint32),
        reached=np.empty(size + 1, np.uint32),
        waiting=np.empty(size + 1, np.uint32),
        scratch=np.empty(size, np.float32),
    )


@inline_kernel
def combine(a: float, b: float, summing: bool) -> float:
    """The cost of the better of two paths (Viterbi), or of both if `summing` (forward)."""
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
    narrowing = wanted < within
    low = float32(best) if narrowing else cutoff
    high = min(cutoff, worst) if narrowing else worst
    for _ in range(_BISECTIONS):
        middle = float32(0.5) * (low + high)
        count = _count_within(costs, size, middle)
        if count == wanted:
            return middle
        low = middle if count < wanted else low
        high = high if count < wanted else middle
    return low if narrowing else high


@inline_kernel
def _count_within(costs: Floats, size: int, cutoff: float) -> int:
    count = 0
    for place in range(size):
        count += costs[place] <= cutoff
    return count
