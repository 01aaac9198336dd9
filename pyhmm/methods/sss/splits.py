"""What each domain offers a state, and how the offers are compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Bools, Floats
from pyhmm.methods.sss.kernels import moments_by_value, share_in_time
from pyhmm.methods.sss.net import Domain, Net, NetState, Split, parameters_of
from pyhmm.methods.sss.tokens import Axis
from pyhmm.train.moments import best_question, log_likelihood, mean_and_variance

_TIME_PASSES = 4


@dataclass(frozen=True)
class Questions:
    axis: Axis
    answers: Bools  # (Q, V)
    texts: Sequence[str]

    @property
    def domain(self) -> Domain:
        return Domain.ENVIRONMENT if self.axis == Axis.ENVIRONMENT else Domain.CONTEXT


def expected_log_likelihood(stats: Floats, floor: Floats, durations: bool) -> Floats:
    """Of (..., 2 + 2D) moments and visits: the state's Gaussian, and its self-loop."""
    if not durations:
        return log_likelihood(stats[..., :-1], floor)
    frames = stats[..., 0]
    visits = np.minimum(stats[..., -1], stats[..., 0])
    counts = np.stack([frames - visits, visits])
    staying = (counts * np.log(np.maximum(counts, 1e-10) / np.maximum(frames, 1e-10))).sum(axis=0)
    return log_likelihood(stats[..., :-1], floor) + staying


def splits_by_question(
    net: Net,
    state: NetState,
    questions: Sequence[Questions],
    min_frames: float,
    durations: bool = True,
) -> list[Split]:
    """The best on each axis."""
    width = max(len(values) for values in net.classes)
    sums = moments_by_value(
        net.segmentation, state.members, state.number, net.tokens.contexts, width
    )

    def worth(stats: Floats) -> Floats:
        enough = stats[..., 0] >= max(min_frames, 1)
        return np.where(enough, expected_log_likelihood(stats, net.floor, durations), -np.inf)

    splits = []
    for asked in questions:
        seen = np.flatnonzero(sums[asked.axis, :, 0])
        if found := best_question(sums[asked.axis, seen], asked.answers[:, seen], worth):
            number, gain, halves = found
            yes = asked.answers[number]
            text = asked.texts[number]
            splits.append(Split(asked.domain, gain, halves, asked.axis, yes, text))
    return splits


def split_in_time(
    net: Net, state: NetState, min_frames: float, durations: bool = True
) -> Split | None:
    """Two states in series, trained within the old one's frames while its neighbours stay.

    Without `durations`, every cut of a stay is equally likely beforehand.
    """
    halves = np.ones((2, net.moments.shape[1] + 1))
    inputs = (net.segmentation, state.members, state.number)
    for number in range(1 + _TIME_PASSES):
        parameters = parameters_of(halves[:, :-1], halves[:, -1], net.floor)
        parameters.staying[:] *= durations
        halves, divergence = share_in_time(*inputs, parameters, number == 0)
    if halves[:, 0].min() < max(min_frames, 1):
        return None
    whole = np.append(halves[:, :-1].sum(axis=0), halves[0, -1])
    before, *after = expected_log_likelihood(np.vstack([whole, halves]), net.floor, durations)
    return Split(Domain.TIME, float(sum(after) - before) - (0 if durations else divergence), halves)


def bhattacharyya(split: Split, floor: Floats) -> float:
    """The distance between the two states that a split makes."""
    means, variances = mean_and_variance(split.halves[:, :-1])
    variances = np.maximum(variances, floor)
    pooled = variances.mean(axis=0)
    shapes = np.log(pooled) - np.log(variances).mean(axis=0)
    return float(((means[0] - means[1]) ** 2 / (8 * pooled) + shapes / 2).sum())


def width(net: Net, state: NetState) -> float:
    """How wide a state's distribution is: its frames times its variances, in units of the floor."""
    moments = net.moments[state.number]
    return float(moments[0] * (mean_and_variance(moments)[1] / net.floor).sum())
