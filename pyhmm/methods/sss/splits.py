"""Step 3: a state's trial split in each domain, and the measures that compare states and splits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Bools, Floats
from pyhmm.methods.sss.kernels import FRAMES, MOMENTS, VISITS, moments_by_value, share_in_time
from pyhmm.methods.sss.net import Domain, Net, NetState, Split, parameters_of
from pyhmm.methods.sss.tokens import Axis
from pyhmm.train.moments import best_question, log_likelihood, mean_and_variance

_TIME_PASSES = 4  # of forward-backward, after the even start


@dataclass(frozen=True)
class Questions:
    """Q yes-or-no questions about one axis, which has V values."""

    axis: Axis
    answers: Bools  # (Q, V)
    texts: Sequence[str]

    @property
    def domain(self) -> Domain:
        return Domain.ENVIRONMENT if self.axis == Axis.ENVIRONMENT else Domain.CONTEXT


def expected_log_likelihood(stats: Floats, floor: Floats, durations: bool) -> Floats:
    """(..., 2 + 2D) statistics of states to (...,). A split's gain is the rise in the sum of these.

    With N frames, L self-loops and variances v, it is ML-SSS's

        -N/2 sum(log v) + L log a + (N - L) log(1 - a),  where a = L / N.

    Without `durations` it is the first term alone.
    """
    acoustic = log_likelihood(stats[..., MOMENTS], floor)
    if not durations:
        return acoustic
    frames = stats[..., FRAMES]
    exits = np.minimum(stats[..., VISITS], frames)
    self_loops = frames - exits
    counts = np.stack([self_loops, exits])
    probabilities = np.maximum(counts, 1e-10) / np.maximum(frames, 1e-10)
    return acoustic + (counts * np.log(probabilities)).sum(axis=0)


def splits_by_question(
    net: Net,
    state: NetState,
    questions: Sequence[Questions],
    min_frames: float,
    durations: bool = True,
) -> list[Split]:
    """The context and environment domains: two states in parallel, for "yes" and for "no".

    Returns the split that gains most on each axis that has one.
    """
    num_values = max(len(values) for values in net.classes)
    sums = moments_by_value(
        net.segmentation, state.members, state.number, net.tokens.contexts, num_values
    )

    def worth(stats: Floats) -> Floats:
        enough = stats[..., FRAMES] >= max(min_frames, 1)
        return np.where(enough, expected_log_likelihood(stats, net.floor, durations), -np.inf)

    splits = []
    for asked in questions:
        seen = np.flatnonzero(sums[asked.axis, :, FRAMES])
        if found := best_question(sums[asked.axis, seen], asked.answers[:, seen], worth):
            number, gain, halves = found
            split = Split(
                domain=asked.domain,
                gain=gain,
                halves=halves,
                axis=asked.axis,
                yes=asked.answers[number],
                question=asked.texts[number],
            )
            splits.append(split)
    return splits


def split_in_time(
    net: Net, state: NetState, min_frames: float, durations: bool = True
) -> Split | None:
    """The time domain: two states in series, trained within the old one's frames.

    None if either would have too few frames. Without `durations`, every cut of a visit into two is
    equally likely beforehand, and the gain pays for departing from that.
    """
    halves = np.ones((2, net.moments.shape[1] + 1))  # the first pass ignores these
    for number in range(1 + _TIME_PASSES):
        parameters = parameters_of(halves[:, MOMENTS], halves[:, VISITS], net.floor)
        if not durations:
            parameters.staying[:] = 0
        halves, divergence = share_in_time(
            net.segmentation, state.members, state.number, parameters, evenly=number == 0
        )
    if halves[:, FRAMES].min() < max(min_frames, 1):
        return None
    whole = np.append(halves[:, MOMENTS].sum(axis=0), halves[0, VISITS])
    stats = np.vstack([whole, halves])
    before, first, second = expected_log_likelihood(stats, net.floor, durations)
    gain = float(first + second - before)
    if not durations:
        gain -= divergence
    return Split(Domain.TIME, gain, halves)


def bhattacharyya(split: Split, floor: Floats) -> float:
    """The distance between the two Gaussians that a split makes, summed over the features."""
    means, variances = mean_and_variance(split.halves[:, MOMENTS])
    variances = np.maximum(variances, floor)
    pooled = variances.mean(axis=0)
    of_means = (means[0] - means[1]) ** 2 / (8 * pooled)
    of_variances = (np.log(pooled) - np.log(variances).mean(axis=0)) / 2
    return float((of_means + of_variances).sum())


def width(net: Net, state: NetState) -> float:
    """The paper's "distribution" of a state: its frames times its variances over their floors."""
    _, variances = mean_and_variance(net.moments[state.number])
    return float(net.num_frames(state) * (variances / net.floor).sum())
