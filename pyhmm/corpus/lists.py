"""Dividing, thinning and shuffling lists, with the same outcome as Kaldi's scripts."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import TypeVar

Item = TypeVar("Item")


def split_evenly(items: Sequence[Item], parts: int) -> list[list[Item]]:
    """Consecutive runs, the longer ones first."""
    size, longer = divmod(len(items), parts)
    bounds = accumulate((size + (part < longer) for part in range(parts)), initial=0)
    return [list(items[start:end]) for start, end in pairwise(bounds)]


def split_groups(groups: Sequence[Sequence[Item]], parts: int) -> list[list[Item]]:
    """Consecutive runs of whole groups; groups cross a border while that evens the two sides."""
    runs: list[deque[Sequence[Item]]] = [deque() for _ in range(parts)]
    for index, group in enumerate(groups):
        runs[index * parts // len(groups)].append(group)
    sizes = [sum(map(len, run)) for run in runs]
    moved = True
    while moved:
        moved = False
        for giver in range(parts):
            for taker, edge in ((giver + 1, -1), (giver - 1, 0)):
                if 0 <= taker < parts and len(runs[giver][edge]) < sizes[giver] - sizes[taker]:
                    group = runs[giver].pop() if edge else runs[giver].popleft()
                    (runs[taker].appendleft if edge else runs[taker].append)(group)
                    sizes[giver] -= len(group)
                    sizes[taker] += len(group)
                    moved = True
    return [[item for group in run for item in group] for run in runs]


def spread_subset(items: Sequence[Item], count: int) -> list[Item]:
    """`count` items from all over the list: half of them from each half."""
    if count == 0 or count >= len(items):
        return list(items[:count])
    middle = len(items) // 2
    half = count // 2
    return spread_subset(items[:middle], half) + spread_subset(items[middle:], count - half)


def shuffled(items: Sequence[Item], seed: int) -> list[Item]:
    """Sorted by random numbers compared as text, which is the order that Kaldi's script gives."""
    keys = (f"{number:.15g}" for number in _drand48(seed))
    return sorted(items, key=lambda _: next(keys))


def _drand48(seed: int) -> Iterator[float]:
    """The POSIX generator, which Perl uses on every platform."""
    state = (seed % 2**32) << 16 | 0x330E
    while True:
        state = (0x5DEECE66D * state + 0xB) % 2**48
        yield state / 2**48
