"""Growing any number of nets under one budget, one split at a time."""

import heapq
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import count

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
    domains: Collection[Domain]
    questions: Sequence[Questions]
    min_gain: float
    min_frames: float
    widest_first: bool = False  # and the domain by Bhattacharyya distance; else both by gain
    max_too_short: float = 0.05  # the share of a state's tokens that its path may outgrow
    realign: bool = True  # False keeps all state boundaries where they are
    durations: bool = True  # whether self-loops count in the gain


def grow(nets: Sequence[Net], budget: int, growth: Growth) -> None:
    """Until the nets have `budget` states in all, or no split is worth making.

    A split moves frames between its neighbours, so a state's offer is worked out again before it
    is taken, if its net has changed since.
    """
    waiting: list[tuple[float, int, Net, NetState, int, Split]] = []
    arrivals = count()

    def offer(net: Net, state: NetState) -> None:
        if split := best_split(net, state, growth):
            priority = width(net, state) if growth.widest_first else split.gain
            heapq.heappush(
                waiting, (-priority, next(arrivals), net, state, len(net.history), split)
            )

    for net in nets:
        for state in net.states.values():
            offer(net, state)
    done = sum(len(net.history) for net in nets)
    spare = budget - sum(len(net.states) for net in nets)
    for order in progress(range(done + 1, done + 1 + spare), "splitting"):
        while waiting and growth.realign and waiting[0][4] != len(waiting[0][2].history):
            offer(*heapq.heappop(waiting)[2:4])
        if not waiting:
            return
        _, _, net, state, _, split = heapq.heappop(waiting)
        for child in net.divide(state, split, order, growth.realign):
            offer(net, child)


def best_split(net: Net, state: NetState, growth: Growth) -> Split | None:
    if net.moments[state.number, 0] < 2 * max(growth.min_frames, 1):
        return None
    asked = [questions for questions in growth.questions if questions.domain in growth.domains]
    splits = (
        splits_by_question(net, state, asked, growth.min_frames, growth.durations) if asked else []
    )
    may_lengthen = Domain.TIME in growth.domains and net.has_room(state, growth.max_too_short)
    if may_lengthen and (in_time := split_in_time(net, state, growth.min_frames, growth.durations)):
        splits.append(in_time)
    by_gain = sorted((s for s in splits if s.gain > growth.min_gain), key=lambda s: s.gain)
    offers = list({split.domain: split for split in by_gain}.values())
    offers.sort(key=lambda s: bhattacharyya(s, net.floor) if growth.widest_first else s.gain)
    for split in reversed(offers):
        if split.domain is not Domain.TIME or net.longest_path(state) < net.max_length:
            return split
    return None
