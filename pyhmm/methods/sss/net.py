"""One phone's hidden Markov network while it grows.

Each state serves a class of values on every axis. For any one context and environment, the states
whose classes hold it form one chain, so every triphone has a path, seen or not.
"""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, ranges, rows_of
from pyhmm.methods.sss.kernels import Parameters, Segmentation, resegment
from pyhmm.methods.sss.tokens import Axis, Tokens
from pyhmm.train.moments import mean_and_variance, moments_by_group

_FIRST_PASSES = 5
_PASSES = 2
_STAYING = (0.02, 0.98)


class Domain(Enum):
    CONTEXT = "context"
    TIME = "time"
    ENVIRONMENT = "environment"


@dataclass(frozen=True)
class Split:
    domain: Domain
    gain: float
    halves: Floats  # (2, 2 + 2D) moments and visits: yes and no, or first and second
    axis: Axis | None = None
    yes: Bools | None = None  # by value on the axis
    question: str = ""


@dataclass(frozen=True, eq=False)
class NetState:
    number: int
    position: tuple[int, ...]  # orders the states of a path
    classes: tuple[Bools, ...]  # by axis and value
    members: Ints  # the tokens that pass through it


@dataclass(frozen=True)
class Step:
    """An entry of the split history."""

    order: int
    parent: int
    children: tuple[int, int]
    split: Split


def parameters_of(moments: Floats, visits: Floats, floor: Floats) -> Parameters:
    means, variances = mean_and_variance(moments)
    variances = np.maximum(variances, floor)
    staying = np.clip(1 - visits / np.maximum(moments[:, 0], 1e-10), *_STAYING)
    constants = -0.5 * np.log(2 * np.pi * variances).sum(axis=1)
    return Parameters(np.ascontiguousarray(means), 1 / variances, constants, np.log(staying))


class Net:
    def __init__(
        self,
        tokens: Tokens,
        classes: tuple[Bools, ...],
        length: int,
        max_length: int,
        floor: Floats,
        labels: Ints | None = None,
    ) -> None:
        """A chain of `length` states for everything in `classes`.

        Each frame's state is estimated, unless `labels` gives it.
        """
        self.tokens = tokens
        self.classes = classes
        self.max_length = max_length
        self.floor = floor
        everyone = np.arange(len(tokens))
        self.states = {n: NetState(n, (n,), classes, everyone) for n in range(length)}
        self.history: list[Step] = []
        sizes = np.diff(tokens.offsets)
        owners = rows_of(tokens.offsets)
        self._sizes = sizes
        elapsed = np.arange(len(owners)) - tokens.offsets[owners] + 0.5
        passes = _FIRST_PASSES if labels is None else 0
        labels = (elapsed * length // sizes[owners] if labels is None else labels).astype(np.int32)
        paths = np.tile(np.arange(length, dtype=np.int32), (len(tokens), 1))
        self.segmentation = Segmentation(tokens.frames, tokens.offsets, paths, labels)
        self.moments = moments_by_group(tokens.frames, labels, length)  # by state number
        self._visits = np.full(length, float(len(tokens)))
        shape = (int(sizes.max(initial=0)), length)
        self._work = np.empty(shape), np.empty(shape, np.int32)
        self._reestimate(everyone, passes)

    def parameters(self) -> Parameters:
        return parameters_of(self.moments, self._visits, self.floor)

    def has_room(self, state: NetState, max_too_short: float) -> bool:
        """Whether its tokens' paths may be one state longer, and few enough tokens too short."""
        lengths = (self.segmentation.paths[state.members] >= 0).sum(axis=1)
        too_short = np.mean(self._sizes[state.members] <= lengths)
        return bool(lengths.max() < self.max_length and too_short <= max_too_short)

    def longest_path(self, state: NetState) -> int:
        """Through the state, over unseen contexts too."""
        others = [s.classes for s in self.states.values() if overlap(s.classes, state.classes)]
        tables = []
        for axis, own in enumerate(state.classes):
            holds = np.array([classes[axis][own] for classes in others])
            tables.append(np.unique(holds, axis=1).astype(np.float32))
        left, phone, right, environment = tables
        sides = [
            (a[:, :, None] * b[:, None]).reshape(len(a), -1)
            for a, b in ((left, phone), (right, environment))
        ]
        return int((sides[0].T @ sides[1]).max())

    def divide(
        self, state: NetState, split: Split, order: int, realign: bool = True
    ) -> list[NetState]:
        """Replace a state by two, and re-estimate the states of the tokens that passed through."""
        numbers = (len(self.moments), len(self.moments) + 1)
        self.moments = np.vstack([self.moments, np.zeros((2, self.moments.shape[1]))])
        if split.axis is None or split.yes is None:
            children = self._in_series(state, numbers)
        else:
            children = self._in_parallel(state, numbers, split.axis, split.yes)
        self._visits = np.append(self._visits, [len(child.members) for child in children])
        del self.states[state.number]
        self.states.update({child.number: child for child in children})
        self.history.append(Step(order, state.number, numbers, split))

        planned = np.vstack([self.moments[:-2], split.halves[:, :-1]])
        self.moments[list(numbers)] = self._recount(state, numbers[0])
        if realign:
            parameters = parameters_of(planned, self._visits, self.floor)
            resegment(self.segmentation, state.members, parameters, self.moments, *self._work)
            self._reestimate(state.members, _PASSES - 1)
        return children

    def _make_room_for_a_longer_path(self) -> None:
        paths = np.pad(self.segmentation.paths, ((0, 0), (0, 1)), constant_values=-1)
        self.segmentation = self.segmentation._replace(paths=paths)
        shape = (len(self._work[0]), paths.shape[1])
        self._work = np.empty(shape), np.empty(shape, np.int32)

    def _in_series(self, state: NetState, numbers: tuple[int, int]) -> list[NetState]:
        if (self.segmentation.paths[state.members, -1] >= 0).any():
            self._make_room_for_a_longer_path()
        paths = self.segmentation.paths[state.members]
        steps = np.arange(paths.shape[1])
        at = (paths == state.number).argmax(axis=1)[:, None]
        paths = np.where(steps > at, np.roll(paths, 1, axis=1), paths)
        paths[steps == at], paths[steps == at + 1] = numbers
        self.segmentation.paths[state.members] = paths
        self._relabel(state.members, state.number, numbers[0])
        return [replace(state, number=n, position=(*state.position, n)) for n in numbers]

    def _in_parallel(
        self, state: NetState, numbers: tuple[int, int], axis: Axis, yes: Bools
    ) -> list[NetState]:
        children = []
        for number, side in zip(numbers, (yes, ~yes), strict=True):
            members = state.members[side[self.tokens.contexts[state.members, axis]]]
            classes = tuple(own & side if a == axis else own for a, own in enumerate(state.classes))
            children.append(NetState(number, state.position, classes, members))
            paths = self.segmentation.paths[members]
            self.segmentation.paths[members] = np.where(paths == state.number, number, paths)
            self._relabel(members, state.number, number)
        return children

    def _frames_of(self, members: Ints) -> Ints:
        offsets = self.tokens.offsets
        return ranges(offsets[members], offsets[members + 1] - offsets[members])

    def _relabel(self, members: Ints, old: int, new: int) -> None:
        frames = self._frames_of(members)
        labels = self.segmentation.states
        labels[frames[labels[frames] == old]] = new

    def _recount(self, state: NetState, first_child: int) -> Floats:
        frames = self._frames_of(state.members)
        frames = frames[self.segmentation.states[frames] >= first_child]
        groups = self.segmentation.states[frames] - first_child
        return moments_by_group(self.tokens.frames[frames], groups, 2)

    def _reestimate(self, members: Ints, passes: int) -> None:
        for _ in range(passes):
            resegment(self.segmentation, members, self.parameters(), self.moments, *self._work)


def overlap(a: tuple[Bools, ...], b: tuple[Bools, ...]) -> bool:
    return all((mine & theirs).any() for mine, theirs in zip(a, b, strict=True))
