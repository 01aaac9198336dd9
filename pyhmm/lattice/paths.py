"""Best paths, N-best lists and pruning. A path is the array of its arcs' indices."""

import heapq
from dataclasses import replace

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.formats.lattice import Lattice
from pyhmm.formats.lattice_arcs import EMPTY, take_arcs, tidy
from pyhmm.jit import kernel

_ROUNDING = 1e-6  # keeps the best path inside a beam of zero


def best_path(lattice: Lattice, costs: Floats) -> Ints:
    """The cheapest path under (A,) arc costs. Among equals, the earlier arc wins."""
    (padded,) = best_paths(lattice, costs[None])
    return padded[padded >= 0]


def best_paths(lattice: Lattice, costs: Floats) -> Ints:
    """The cheapest path under each row of (R, A) arc costs: (R, L), padded in front with -1."""
    states = lattice.num_states
    paths = np.full((len(costs), states), -1, np.int32)
    best = np.empty(states + 1)
    came_by = np.empty(states + 1, np.int32)
    sources, targets = arc_states(lattice)
    first = _trace_best(sources, targets, np.ascontiguousarray(costs), best, came_by, paths)
    return paths[:, first:]


def n_best_paths(lattice: Lattice, costs: Floats, count: int) -> list[Ints]:
    """The best path of each of the `count` best word sequences, best first, by A* search."""
    end = lattice.num_states
    _, backward = _distances(lattice, costs)
    to_end = backward.tolist()
    arc_cost = costs.tolist()
    firsts = np.searchsorted(lattice.sources, np.arange(end + 2)).tolist()
    targets = lattice.targets.tolist()
    words = lattice.words.tolist()
    histories: list[set[tuple[int, ...]]] = [set() for _ in range(end + 1)]
    # Each entry: the least cost of a whole path, the arcs so far, their cost, state and words.
    queue: list[tuple[float, tuple[int, ...], float, int, tuple[int, ...]]] = [(0, (), 0, 0, ())]
    paths: list[Ints] = []
    while end and queue and len(paths) < count:
        _, arcs, cost, state, history = heapq.heappop(queue)
        if history in histories[state] or len(histories[state]) == count:
            continue
        histories[state].add(history)
        if state == end:
            paths.append(np.array(arcs))
        for arc in range(firsts[state], firsts[state + 1]):
            so_far = cost + arc_cost[arc]
            target = targets[arc]
            longer = (*history, words[arc]) if words[arc] else history
            heapq.heappush(queue, (so_far + to_end[target], (*arcs, arc), so_far, target, longer))
    return paths


def prune(lattice: Lattice, costs: Floats, beam: float) -> Lattice:
    """Keep the arcs of the paths that cost at most `beam` more than the best."""
    forward, backward = _distances(lattice, costs)
    through = forward[lattice.sources] + costs + backward[lattice.targets]
    return tidy(take_arcs(lattice, np.flatnonzero(through <= backward[0] + beam + _ROUNDING)))


def path_words(lattice: Lattice, path: Ints) -> Ints:
    words = lattice.words[path]
    return words[words != 0]


def path_lattice(lattice: Lattice, path: Ints) -> Lattice:
    """A lattice of one path."""
    if len(path) == 0:
        return EMPTY
    states = np.arange(len(path) + 1, dtype=np.int32)
    arcs = take_arcs(lattice, path)
    return replace(arcs, num_states=len(path), sources=states[:-1], targets=states[1:])


def arc_states(lattice: Lattice) -> tuple[Ints, Ints]:
    """Sources and targets in the one array type for which the kernels are compiled."""
    return np.array(lattice.sources, np.int32), np.array(lattice.targets, np.int32)


def _distances(lattice: Lattice, costs: Floats) -> tuple[Floats, Floats]:
    """The least cost from the start to each state, and from each state to the end."""
    forward, backward = np.full((2, lattice.num_states + 1), np.inf)
    forward[0] = backward[-1] = 0.0
    sources, targets = arc_states(lattice)
    _relax(sources, targets, costs, forward, backward)
    return forward, backward


@kernel
def _relax(sources: Ints, targets: Ints, costs: Floats, forward: Floats, backward: Floats) -> None:
    """The Viterbi forward and backward passes."""
    for arc in range(len(costs)):
        forward[targets[arc]] = min(forward[targets[arc]], forward[sources[arc]] + costs[arc])
    for arc in range(len(costs) - 1, -1, -1):
        backward[sources[arc]] = min(backward[sources[arc]], backward[targets[arc]] + costs[arc])


@kernel
def _trace_best(
    sources: Ints, targets: Ints, costs: Floats, best: Floats, came_by: Ints, paths: Ints
) -> int:
    """Fills `paths` from the right, and returns the first column used."""
    end = first = len(best) - 1
    for row in range(len(costs)):
        best[0] = 0.0
        for state in range(end + 1):
            came_by[state] = -1
        for arc in range(len(sources)):
            cost = best[sources[arc]] + costs[row, arc]
            target = targets[arc]
            if came_by[target] < 0 or cost < best[target]:
                best[target] = cost
                came_by[target] = arc
        state = column = end
        while state > 0:
            column -= 1
            paths[row, column] = came_by[state]
            state = sources[came_by[state]]
        if column < first:
            first = column
    return first
