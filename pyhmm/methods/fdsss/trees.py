"""Steps 2 to 4 where no state boundary moves, so that the nets are trees over fixed statistics.

There are N items, each with its frames' moments and a left, a middle and a right phone. Each of Q
questions has an answer for each of V phones.
"""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, as_int32, offsets_of
from pyhmm.jit import inline_kernel, kernel, nonallocating_kernel
from pyhmm.train.moments import TIE, parts_of

_AXES = 3
_FRAMES, _SUM, _SQUARES = range(3)  # the moments of one feature


class Limits(NamedTuple):
    min_gain: float
    min_frames: float  # that each new state needs
    floor: float  # the least variance


class _Items(NamedTuple):
    triphones: Ints  # (N, 3)
    moments: Floats  # (N, 3) of one feature
    order: Ints  # (N,) rearranged so that each node's items lie together


class _Forest(NamedTuple):
    """One feature's trees. The roots come first, then the two children of each split in turn."""

    parents: Ints  # by split, the node that it divides
    ranks: Floats  # by split, the least gain on the way to it; best-first growth goes by this
    leaves: Ints  # (N,) each item's node


def grow_trees(
    triphones: Ints, moments: Floats, roots: Ints, answers: Floats, limits: list[Limits], size: int
) -> Ints:
    """(N, D) each item's scalar state, of at most `size` over all the features.

    `moments` is (N, 1 + 2D), `roots` (N,) the tree of each item, `answers` (3, V, Q) is 1 for yes,
    and `limits` go by feature. Growing every tree in full and keeping the splits of highest rank
    gives what making the best split each time would.
    """
    frames, sums, squares = parts_of(moments)
    edges = offsets_of(np.bincount(roots))
    num_roots = len(edges) - 1
    forests = []
    for feature, own_limits in enumerate(limits):
        items = _Items(
            triphones=as_int32(triphones),
            moments=np.column_stack([frames, sums[:, feature], squares[:, feature]]),
            order=np.argsort(roots, kind="stable"),
        )
        forests.append(_grow(items, edges, answers, own_limits))

    ranks = np.concatenate([forest.ranks for forest in forests])
    is_kept = np.zeros(len(ranks), bool)
    is_kept[np.argsort(-ranks, kind="stable")[: max(size - num_roots * len(limits), 0)]] = True
    by_feature = np.split(is_kept, np.cumsum([len(forest.ranks) for forest in forests])[:-1])
    scalars = np.empty((len(roots), len(limits)), np.int32)
    first = 0
    for feature, (forest, kept) in enumerate(zip(forests, by_feature, strict=True)):
        nodes, numbers = np.unique(_pruned(forest, kept, num_roots), return_inverse=True)
        scalars[:, feature] = first + numbers
        first += len(nodes)
    return scalars


def _pruned(forest: _Forest, kept: Bools, num_roots: int) -> Ints:
    """(N,) each item's node when only some splits are kept."""
    heirs = np.arange(num_roots + 2 * len(kept))
    undone = np.repeat(~kept, 2)
    heirs[num_roots:][undone] = np.repeat(forest.parents, 2)[undone]
    while not np.array_equal(further := heirs[heirs], heirs):
        heirs = further
    return heirs[forest.leaves]


@kernel
def _grow(items: _Items, edges: Ints, answers: Floats, limits: Limits) -> _Forest:
    """Split until no split is worth making. `edges` are those of the roots in `items.order`."""
    order = items.order
    num_roots = len(edges) - 1
    num_nodes = num_roots
    starts = np.zeros(2 * len(order), np.int64)
    ends = np.zeros(2 * len(order), np.int64)
    ceilings = np.full(2 * len(order), np.inf)  # by node, the rank of the split that made it
    for root in range(num_roots):
        starts[root] = edges[root]
        ends[root] = edges[root + 1]
    parents = np.zeros(len(order), np.int64)
    ranks = np.zeros(len(order))
    leaves = np.zeros(len(order), np.int64)
    by_phone = np.zeros((answers.shape[1], 3))
    by_question = np.zeros((3, answers.shape[2]))
    node = 0
    while node < num_nodes:
        members = order[starts[node] : ends[node]]
        gain, axis, question = _best_split(items, members, answers, limits, by_phone, by_question)
        if question < 0:
            for item in members:
                leaves[item] = node
        else:
            num_yes = 0
            for place, item in enumerate(members):
                if answers[axis, items.triphones[item, axis], question]:
                    members[place] = members[num_yes]
                    members[num_yes] = item
                    num_yes += 1
            split = (num_nodes - num_roots) // 2
            parents[split] = node
            ranks[split] = min(gain, ceilings[node])
            ceilings[num_nodes] = ceilings[num_nodes + 1] = ranks[split]
            starts[num_nodes] = starts[node]
            ends[num_nodes] = starts[num_nodes + 1] = starts[node] + num_yes
            ends[num_nodes + 1] = ends[node]
            num_nodes += 2
        node += 1
    num_splits = (num_nodes - num_roots) // 2
    return _Forest(parents[:num_splits], ranks[:num_splits], leaves)


@nonallocating_kernel
def _best_split(
    items: _Items,
    members: Ints,
    answers: Floats,
    limits: Limits,
    by_phone: Floats,
    by_question: Floats,
) -> tuple[float, int, int]:
    """Its gain, axis and question, which is -1 if there is none. The last two are work space."""
    frames = total = squares = 0.0
    for item in members:
        frames += items.moments[item, _FRAMES]
        total += items.moments[item, _SUM]
        squares += items.moments[item, _SQUARES]
    best = (limits.min_gain, 0, -1)
    if frames < 2 * limits.min_frames:
        return best
    before = _log_likelihood(frames, total, squares, limits.floor)
    for axis in range(_AXES):
        by_phone.fill(0)
        for item in members:
            for moment in range(3):
                by_phone[items.triphones[item, axis], moment] += items.moments[item, moment]
        by_question.fill(0)
        for phone in range(len(by_phone)):
            if by_phone[phone, _FRAMES]:
                for moment in range(3):
                    own = by_phone[phone, moment]
                    for question in range(answers.shape[2]):
                        by_question[moment, question] += own * answers[axis, phone, question]
        for question in range(answers.shape[2]):
            yes_frames = by_question[_FRAMES, question]
            if min(yes_frames, frames - yes_frames) < limits.min_frames:
                continue
            yes_total = by_question[_SUM, question]
            yes_squares = by_question[_SQUARES, question]
            yes = _log_likelihood(yes_frames, yes_total, yes_squares, limits.floor)
            no = _log_likelihood(
                frames - yes_frames, total - yes_total, squares - yes_squares, limits.floor
            )
            if yes + no - before > best[0] + TIE:
                best = (yes + no - before, axis, question)
    return best


@inline_kernel
def _log_likelihood(frames: float, total: float, squares: float, floor: float) -> float:
    """`pyhmm.train.moments.log_likelihood`, of one feature."""
    variance = squares / frames - (total / frames) ** 2
    floored = max(variance, floor)
    return -0.5 * frames * (np.log(floored) + variance / floored)
