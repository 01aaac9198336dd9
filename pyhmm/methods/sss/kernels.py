"""The passes over a state's frames. Moments are rows of count, D sums and D sums of squares."""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.jit import inline_kernel, kernel, nonallocating_kernel

_SKIP_COST = 1e6  # only a token with fewer frames than its path has states skips any


class Segmentation(NamedTuple):
    frames: Floats  # (T, D)
    offsets: Ints  # (N + 1,)
    paths: Ints  # (N, longest) each token's states, then -1
    states: Ints  # (T,) each frame's


class Parameters(NamedTuple):
    means: Floats  # (S, D)
    precisions: Floats  # (S, D)
    constants: Floats  # (S,) the log density at the mean
    staying: Floats  # (S,) the log probability of the self-loop


@inline_kernel
def _add(row: Floats, share: float, x: Floats) -> None:
    row[0] += share
    for d in range(len(x)):
        row[1 + d] += share * x[d]
        row[1 + len(x) + d] += share * x[d] * x[d]


@inline_kernel
def _frame_score(parameters: Parameters, state: int, x: Floats) -> float:
    """With the self-loop. Every path leaves each state once, so that cost decides nothing."""
    distance = 0.0
    for d in range(len(x)):
        gap = x[d] - parameters.means[state, d]
        distance += gap * gap * parameters.precisions[state, d]
    return parameters.constants[state] + parameters.staying[state] - 0.5 * distance


@inline_kernel
def _span(segmentation: Segmentation, token: int, state: int) -> tuple[int, int]:
    first = segmentation.offsets[token]
    end = segmentation.offsets[token + 1]
    while first < end and segmentation.states[first] != state:
        first += 1
    while first < end and segmentation.states[end - 1] != state:
        end -= 1
    return first, end


@kernel
def moments_by_value(
    segmentation: Segmentation, members: Ints, state: int, contexts: Ints, width: int
) -> Floats:
    """(axes, width, 2 + 2D): for each value on each axis, the moments and then the visits."""
    size = 2 + 2 * segmentation.frames.shape[1]
    sums = np.zeros((contexts.shape[1], width, size))
    row = np.zeros(size)
    for token in members:
        first, end = _span(segmentation, token, state)
        for column in range(size):
            row[column] = 0
        row[size - 1] = first < end
        for frame in range(first, end):
            _add(row, 1.0, segmentation.frames[frame])
        for axis in range(contexts.shape[1]):
            for column in range(size):
                sums[axis, contexts[token, axis], column] += row[column]
    return sums


@kernel
def share_in_time(
    segmentation: Segmentation, members: Ints, state: int, halves: Parameters, evenly: bool
) -> tuple[Floats, float]:
    """(2, 2 + 2D) as above, of two states in series, by forward-backward in the old one's frames.

    With two states a path is a cut, so the posteriors come from running sums. `evenly` makes all
    cuts equally likely, to start from. A stay of one frame is shared. Also returns the
    posteriors' divergence from that even choice, summed over the tokens.
    """
    frames = segmentation.frames
    longest = 0
    for token in members:
        longest = max(longest, segmentation.offsets[token + 1] - segmentation.offsets[token])
    sums = np.zeros((2, 2 + 2 * frames.shape[1]))
    cuts = np.zeros(longest + 1)
    divergence = 0.0
    for token in members:
        first, end = _span(segmentation, token, state)
        count = end - first
        lead = 0.0
        low, high = (1, count) if count > 1 else (0, count + 1)  # frames that the first may take
        cuts[0] = 0.0
        best = 0.0 if low == 0 else -np.inf
        for n in range(1, high):
            if not evenly:
                x = frames[first + n - 1]
                lead += _frame_score(halves, 0, x) - _frame_score(halves, 1, x)
            cuts[n] = lead
            best = max(best, lead)
        total = weighted = 0.0
        for n in range(low, high):
            score = cuts[n] - best
            cuts[n] = np.exp(cuts[n] - best)
            total = total + cuts[n]
            weighted = weighted + cuts[n] * score
        divergence += weighted / total + np.log((high - low) / total)
        passed = 0.0
        for n in range(count):
            passed += cuts[n] / total if low <= n < high else 0.0
            _add(sums[0], 1 - passed, frames[first + n])
            _add(sums[1], passed, frames[first + n])
        sums[0, -1] += count > 0
        sums[1, -1] += count > 0
    return sums, divergence


@nonallocating_kernel
def resegment(
    segmentation: Segmentation,
    members: Ints,
    parameters: Parameters,
    moments: Floats,
    scores: Floats,
    sources: Ints,
) -> None:
    """Viterbi along each token's path, moving frames between the states' moments.

    `scores` and `sources` are work space, for the longest token by the longest path.
    """
    for token in members:
        first = segmentation.offsets[token]
        path = segmentation.paths[token]
        length = 0
        count = segmentation.offsets[token + 1] - first
        while length < len(path) and path[length] >= 0:
            length += 1
        for frame in range(count):
            for step in range(length):
                best = -_SKIP_COST * step if frame == 0 else -np.inf
                source = step
                lowest = 0 if count < length else max(step - 1, 0)
                for before in range(lowest, step + 1 if frame else 0):
                    score = scores[frame - 1, before] - _SKIP_COST * max(step - before - 1, 0)
                    if score > best:
                        best = score
                        source = before
                own = _frame_score(parameters, path[step], segmentation.frames[first + frame])
                scores[frame, step] = best + own
                sources[frame, step] = source
        step = length - 1
        for frame in range(count - 1, -1, -1):
            old = segmentation.states[first + frame]
            x = segmentation.frames[first + frame]
            if old != path[step]:
                _add(moments[old], -1.0, x)
                _add(moments[path[step]], 1.0, x)
                segmentation.states[first + frame] = path[step]
            step = sources[frame, step]
