"""One phone's hidden Markov network (HMnet) while it grows: figure 3.

Each state serves a class of values on every axis. For any one context and environment, the states
whose classes hold it form one chain, so every triphone has a path, seen or not. Links are therefore
not stored: they follow from the classes and from the order of the states in time.
"""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, ranges, rows_of
from pyhmm.methods.sss.kernels import FRAMES, MOMENTS, Parameters, Segmentation, resegment
from pyhmm.methods.sss.tokens import Axis, Tokens
from pyhmm.train.moments import mean_and_variance, moments_by_group

_FIRST_PASSES = 5  # of Viterbi training, for the first chain
_PASSES = 2  # after each split
_LEAST_SELF_LOOP = 0.02
_MOST_SELF_LOOP = 0.98


class Domain(Enum):
    """The three ways to split a state, as in figure 2."""

    CONTEXT = "context"
    TIME = "time"
    ENVIRONMENT = "environment"


@dataclass(frozen=True)
class Split:
    """A way to replace a state by two. Only a split in time has no question."""

    domain: Domain
    gain: float  # of log-likelihood
    halves: Floats  # (2, 2 + 2D) the new states' statistics: yes and no, or first and second
    axis: Axis | None = None  # that the question is about
    yes: Bools | None = None  # its answer for each value on the axis
    question: str = ""


@dataclass(frozen=True, eq=False)
class NetState:
    number: int  # never used again in its net, once the state has been split
    position: tuple[int, ...]  # sorts states by time; a split in time appends to it
    classes: tuple[Bools, ...]  # for each Axis, which of its values the state serves
    members: Ints  # the tokens that pass through it


@dataclass(frozen=True)
class HistoryEntry:
    """A split that was made."""

    order: int  # its turn among the splits of all the nets, from 1
    parent: int
    children: tuple[int, int]
    split: Split


def parameters_of(moments: Floats, visits: Floats, floor: Floats) -> Parameters:
    """Maximum-likelihood estimates from (S, 1 + 2D) moments and (S,) visits."""
    means, variances = mean_and_variance(moments)
    variances = np.maximum(variances, floor)
    self_loops = 1 - visits / np.maximum(moments[:, FRAMES], 1e-10)
    return Parameters(
        means=np.ascontiguousarray(means),
        precisions=1 / variances,
        constants=-0.5 * np.log(2 * np.pi * variances).sum(axis=1),
        staying=np.log(np.clip(self_loops, _LEAST_SELF_LOOP, _MOST_SELF_LOOP)),
    )


class Net:
    """States of one Gaussian each, with the tokens that train them and the state of every frame."""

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

        No path may grow past `max_length` states. `floor` (D,) is the least variance. Each frame's
        state is estimated, unless `labels` (T,) gives it.
        """
        self.tokens = tokens
        self.classes = classes
        self.max_length = max_length
        self.floor = floor
        everyone = np.arange(len(tokens))
        self.states = {
            n: NetState(number=n, position=(n,), classes=classes, members=everyone)
            for n in range(length)
        }
        self.history: list[HistoryEntry] = []
        self._sizes = np.diff(tokens.offsets)
        passes = 0
        if labels is None:
            labels = _even_segmentation(tokens, length)
            passes = _FIRST_PASSES
        labels = labels.astype(np.int32)
        paths = np.tile(np.arange(length, dtype=np.int32), (len(tokens), 1))
        self.segmentation = Segmentation(tokens.frames, tokens.offsets, paths, labels)
        self.moments = moments_by_group(tokens.frames, labels, length)  # by state number
        self._visits = np.full(length, float(len(tokens)))
        self._allocate_trellis()
        self._reestimate(everyone, passes)

    def parameters(self) -> Parameters:
        """By state number, with rows for the states that have been split too."""
        return parameters_of(self.moments, self._visits, self.floor)

    def num_frames(self, state: NetState) -> float:
        return self.moments[state.number, FRAMES]

    def has_room(self, state: NetState, max_too_short: float) -> bool:
        """Whether its tokens' paths can take one more state within `max_length`.

        A token then needs a frame more. At most the share `max_too_short` of them may lack it.
        """
        lengths = (self.segmentation.paths[state.members] >= 0).sum(axis=1)
        too_short = np.mean(self._sizes[state.members] <= lengths)
        return bool(lengths.max() < self.max_length and too_short <= max_too_short)

    def longest_path(self, state: NetState) -> int:
        """The most states on any path through this one, those of unseen contexts included."""
        others = [s.classes for s in self.states.values() if overlap(s.classes, state.classes)]
        tables = []  # for each axis, whether each of the others serves each kind of value
        for axis, own in enumerate(state.classes):
            holds = np.array([classes[axis][own] for classes in others])
            tables.append(np.unique(holds, axis=1).astype(np.float32))
        left, phone, right, environment = tables

        def serves_both(a: Floats, b: Floats) -> Floats:
            return (a[:, :, None] * b[:, None]).reshape(len(a), -1)

        # The product counts, for each choice of four values, the states that serve all four.
        lengths = serves_both(left, phone).T @ serves_both(right, environment)
        return int(lengths.max())

    def divide(
        self, state: NetState, split: Split, order: int, realign: bool = True
    ) -> list[NetState]:
        """Step 4: replace a state by two, and re-estimate the states that its tokens pass through.

        Returns the new states. Without `realign`, no frame moves across a state boundary.
        """
        numbers = (len(self.moments), len(self.moments) + 1)
        self.moments = np.vstack([self.moments, np.zeros((2, self.moments.shape[1]))])
        if split.axis is None or split.yes is None:
            children = self._in_series(state, numbers)
        else:
            children = self._in_parallel(state, numbers, split.axis, split.yes)
        self._visits = np.append(self._visits, [len(child.members) for child in children])
        del self.states[state.number]
        self.states.update({child.number: child for child in children})
        self.history.append(HistoryEntry(order, state.number, numbers, split))

        # The first pass uses the trial split's estimates: a new second state has no frames yet.
        planned = np.vstack([self.moments[:-2], split.halves[:, MOMENTS]])
        self.moments[list(numbers)] = self._recount(state, numbers[0])
        if realign:
            self._resegment(state.members, parameters_of(planned, self._visits, self.floor))
            self._reestimate(state.members, _PASSES - 1)
        return children

    def _make_room_for_a_longer_path(self) -> None:
        paths = np.pad(self.segmentation.paths, ((0, 0), (0, 1)), constant_values=-1)
        self.segmentation = self.segmentation._replace(paths=paths)
        self._allocate_trellis()

    def _allocate_trellis(self) -> None:
        shape = (int(self._sizes.max(initial=0)), self.segmentation.paths.shape[1])
        self._scores = np.empty(shape)
        self._sources = np.empty(shape, np.int32)

    def _in_series(self, state: NetState, numbers: tuple[int, int]) -> list[NetState]:
        """Figure 2's time domain. The first new state takes all the old one's frames for now."""
        if (self.segmentation.paths[state.members, -1] >= 0).any():
            self._make_room_for_a_longer_path()
        paths = self.segmentation.paths[state.members]
        steps = np.arange(paths.shape[1])
        at = (paths == state.number).argmax(axis=1)[:, None]
        paths = np.where(steps > at, np.roll(paths, 1, axis=1), paths)
        first, second = numbers
        paths[steps == at] = first
        paths[steps == at + 1] = second
        self.segmentation.paths[state.members] = paths
        self._relabel(state.members, old=state.number, new=first)
        return [replace(state, number=n, position=(*state.position, n)) for n in numbers]

    def _in_parallel(
        self, state: NetState, numbers: tuple[int, int], axis: Axis, yes: Bools
    ) -> list[NetState]:
        """Figure 2's context and environment domains. Each token goes the way of its answer."""
        children = []
        for number, side in zip(numbers, (yes, ~yes), strict=True):
            members = state.members[side[self.tokens.contexts[state.members, axis]]]
            classes = tuple(own & side if a == axis else own for a, own in enumerate(state.classes))
            children.append(replace(state, number=number, classes=classes, members=members))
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
        """(2, 1 + 2D) moments of the two states that have just replaced `state`."""
        frames = self._frames_of(state.members)
        frames = frames[self.segmentation.states[frames] >= first_child]
        groups = self.segmentation.states[frames] - first_child
        return moments_by_group(self.tokens.frames[frames], groups, 2)

    def _reestimate(self, members: Ints, passes: int) -> None:
        for _ in range(passes):
            self._resegment(members, self.parameters())

    def _resegment(self, members: Ints, parameters: Parameters) -> None:
        resegment(self.segmentation, members, parameters, self.moments, self._scores, self._sources)


def _even_segmentation(tokens: Tokens, length: int) -> Ints:
    """(T,) each frame's state, when every token is spread evenly over `length` states."""
    owners = rows_of(tokens.offsets)
    elapsed = np.arange(len(owners)) - tokens.offsets[owners] + 0.5
    return (elapsed * length // np.diff(tokens.offsets)[owners]).astype(np.int32)


def overlap(a: tuple[Bools, ...], b: tuple[Bools, ...]) -> bool:
    """Whether two states' classes share a context and an environment, and so a path."""
    return all((mine & theirs).any() for mine, theirs in zip(a, b, strict=True))
