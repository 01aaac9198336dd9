"""Adding tuples of arrays in pairs, then pairs of pairs, so the sum is the same for any jobs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Sums = TypeVar("Sums", bound=tuple[Any, ...])  # of arrays, which are added in place


@dataclass(frozen=True)
class PartialSum(Generic[Sums]):
    first: int  # item
    size: int  # items; a power of two
    sums: Sums


def partial_sums(results: Iterable[Sums], first: int = 0) -> list[PartialSum[Sums]]:
    """Of the items from `first` on, as far as they can be added without the others."""
    return paired(PartialSum(item, 1, sums) for item, sums in enumerate(results, first))


def paired(parts: Iterable[PartialSum[Sums]]) -> list[PartialSum[Sums]]:
    """Consecutive parts, with every two that are the halves of a larger one joined."""
    stack: list[PartialSum[Sums]] = []
    for part in parts:
        while stack and stack[-1].size == part.size and stack[-1].first % (2 * part.size) == 0:
            earlier = stack.pop()
            part = PartialSum(earlier.first, 2 * part.size, _add(earlier.sums, part.sums))
        stack.append(part)
    return stack


def total(parts: Iterable[PartialSum[Sums]]) -> Sums:
    """From the parts of all the items, in order."""
    first, *others = paired(parts)
    for other in others:
        _add(first.sums, other.sums)
    return first.sums


def _add(sums: Sums, other: Sums) -> Sums:
    for mine, theirs in zip(sums, other, strict=True):
        mine += theirs
    return sums
