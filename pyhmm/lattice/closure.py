"""The epsilon closure in a grammar: following its wordless arcs."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping

Subset = tuple[tuple[int, float], ...]  # states, each with its cost above the cheapest

_ROUNDING = 1e-6


class GainfulLoopError(Exception):
    """Wordless arcs form a loop of negative cost, so no path is the cheapest."""


def closure(
    seeds: Mapping[int, float], wordless: Callable[[int], Iterable[tuple[int, float]]]
) -> dict[int, float]:
    """The least cost of each state that `wordless` (targets and costs) leads to from the seeds."""
    costs = dict(seeds)
    queue = deque((state, cost, 0) for state, cost in seeds.items())
    while queue:
        state, cost, steps = queue.popleft()
        if steps > len(costs):
            raise GainfulLoopError
        if cost != costs[state]:  # a cheaper way has been found since
            continue
        for target, step in wordless(state):
            if cost + step < costs.get(target, float("inf")) - _ROUNDING:
                costs[target] = cost + step
                queue.append((target, cost + step, steps + 1))
    return costs


def normalised(costs: Mapping[int, float]) -> tuple[float, Subset]:
    """The least cost, and what remains, rounded so that equal subsets compare equal."""
    least = min(costs.values(), default=0.0)
    return least, tuple(sorted((state, round(cost - least, 5)) for state, cost in costs.items()))
