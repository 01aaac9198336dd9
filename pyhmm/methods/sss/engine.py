"""Steps 3 to 5: growing any number of nets under one budget, one split at a time."""

import heapq
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from pyhmm.methods.sss.net import Domain, Net, NetState, Split
from pyhmm.methods.sss.splits import (
    Questions,
    bhattacharyya,
    split_in_time,
    splits_by_question,
    width,
)
from pyhmm.parallel import progress


@dataclass(frozen=True)
class Growth:
    """The options of splitting: which splits are allowed, and how one is chosen."""

    domains: Collection[Domain]
    questions: Sequence[Questions]
    min_gain: float  # of log-likelihood; the paper's "preset threshold"
    min_frames: float  # that each new state needs
    widest_first: bool = False  # and the domain by Bhattacharyya distance; else both by gain
    max_too_short: float = 0.05  # the share of a state's tokens that its path may outgrow
    realign: bool = True  # False keeps all state boundaries where they are
    durations: bool = True  # whether self-loops count in the gain


class _Candidate(NamedTuple):
    """A state with its best split. The least candidate is split first."""

    rank: float  # minus the state's width, or minus the split's gain
    arrival: int  # breaks ties
    net: Net
    state: NetState
    split: Split
    splits_before: int  # that the net had had when this one was worked out

    @property
    def is_stale(self) -> bool:
        return self.splits_before != len(self.net.history)


def grow(nets: Sequence[Net], budget: int, growth: Growth) -> None:
    """Split states in place, until the nets have `budget` in all or no split is worth making.

    A split moves frames between its neighbours, so a state's best split is worked out again before
    it is made, if its net has changed since.
    """
    queue: list[_Candidate] = []
    arrivals = count()

    def consider(net: Net, state: NetState) -> None:
        if split := best_split(net, state, growth):
            priority = width(net, state) if growth.widest_first else split.gain
            candidate = _Candidate(
                rank=-priority,
                arrival=next(arrivals),
                net=net,
                state=state,
                split=split,
                splits_before=len(net.history),
            )
            heapq.heappush(queue, candidate)

    for net in nets:
        for state in net.states.values():
            consider(net, state)
    done = sum(len(net.history) for net in nets)
    spare = budget - sum(len(net.states) for net in nets)
    for order in progress(range(done + 1, done + 1 + spare), "splitting"):  # step 5
        while queue and growth.realign and queue[0].is_stale:
            stale = heapq.heappop(queue)
            consider(stale.net, stale.state)
        if not queue:
            return
        chosen = heapq.heappop(queue)  # step 3
        children = chosen.net.divide(chosen.state, chosen.split, order, growth.realign)  # step 4
        for child in children:
            consider(chosen.net, child)


def best_split(net: Net, state: NetState, growth: Growth) -> Split | None:
    """Step 4: the split of a state in its best domain. None if no domain has one to make."""
    if net.num_frames(state) < 2 * max(growth.min_frames, 1):
        return None

    def merit(split: Split) -> float:
        return bhattacharyya(split, net.floor) if growth.widest_first else split.gain

    worst_first = sorted(_best_in_each_domain(net, state, growth), key=merit)
    for split in reversed(worst_first):
        # The longest path is slow to find, so it is checked only for a split that would win.
        if split.domain is not Domain.TIME or net.longest_path(state) < net.max_length:
            return split
    return None


def _best_in_each_domain(net: Net, state: NetState, growth: Growth) -> list[Split]:
    """Step 3: try the state in all three domains. Within a domain the greatest gain wins."""
    splits = []
    asked = [questions for questions in growth.questions if questions.domain in growth.domains]
    if asked:
        splits += splits_by_question(net, state, asked, growth.min_frames, growth.durations)
    may_lengthen = Domain.TIME in growth.domains and net.has_room(state, growth.max_too_short)
    if may_lengthen and (in_time := split_in_time(net, state, growth.min_frames, growth.durations)):
        splits.append(in_time)
    best = {}
    for split in sorted(splits, key=lambda split: split.gain):
        if split.gain > growth.min_gain:
            best[split.domain] = split
    return list(best.values())
