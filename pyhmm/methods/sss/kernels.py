"""The compiled passes over a state's frames.

A state's statistics are a row of 2 + 2D numbers. First come its moments: the count of frames, D
sums and D sums of squares. Last come its visits: how many tokens pass through it. `members` are
the numbers of the tokens to work on.
"""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.jit import inline_kernel, kernel, nonallocating_kernel

# Places in a row of statistics.
FRAMES = 0
MOMENTS = slice(None, -1)
VISITS = -1

_SKIP_COST = 1e6  # only a token with fewer frames than its path has states skips any


class Segmentation(NamedTuple):
    """N tokens, each aligned with its own path through a net."""

    frames: Floats  # (T, D)
    offsets: Ints  # (N + 1,)
    paths: Ints  # (N, longest) each token's states, then -1
    states: Ints  # (T,) each frame's


class Parameters(NamedTuple):
    """Each state's diagonal Gaussian and self-loop."""

    means: Floats  # (S, D)
    precisions: Floats  # (S, D)
    constants: Floats  # (S,) the log density at the mean
    staying: Floats  # (S,) the log probability of the self-loop


@inline_kernel
def _add(row: Floats, share: float, x: Floats) -> None:
    row[FRAMES] += share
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
    """The first frame that a token spends in a state, and the one after its last."""
    first = segmentation.offsets[token]
    end = segmentation.offsets[token + 1]
    while first < end and segmentation.states[first] != state:
        first += 1
    while first < end and segmentation.states[end - 1] != state:
        end -= 1
    return first, end


@kernel
def moments_by_value(
    segmentation: Segmentation, members: Ints, state: int, contexts: Ints, num_values: int
) -> Floats:
    """(4, num_values, 2 + 2D): a state's statistics for each value on each axis.

    `contexts` is (N, 4). The statistics of any answer to any question are a sum of these.
    """
    size = 2 + 2 * segmentation.frames.shape[1]
    sums = np.zeros((contexts.shape[1], num_values, size))
    row = np.zeros(size)
    for token in members:
        first, end = _span(segmentation, token, state)
        for column in range(size):
            row[column] = 0
        row[VISITS] = first < end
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
    """One forward-backward pass of two states in series, within the frames of `state`.

    With two states a path is a cut: the number of frames that the first takes. So the posteriors
    come from running sums. `evenly` makes all cuts equally likely, to start from. A visit of one
    frame is shared between the two.

    Returns their (2, 2 + 2D) statistics, and the Kullback-Leibler divergence of the posteriors
    from that even choice, summed over the tokens.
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
        low = 1 if count > 1 else 0  # the cuts are range(low, high)
        high = count if count > 1 else count + 1

        # The log-likelihood of each cut, less that of giving every frame to the second state.
        lead = 0.0
        cuts[0] = 0.0
        best = 0.0 if low == 0 else -np.inf
        for n in range(1, high):
            if not evenly:
                x = frames[first + n - 1]
                lead += _frame_score(halves, 0, x) - _frame_score(halves, 1, x)
            cuts[n] = lead
            best = max(best, lead)

        # The posterior of cut n is cuts[n] / total.
        total = 0.0
        weighted = 0.0
        for n in range(low, high):
            score = cuts[n] - best
            cuts[n] = np.exp(cuts[n] - best)
            total = total + cuts[n]
            weighted = weighted + cuts[n] * score
        divergence += weighted / total + np.log((high - low) / total)

        passed = 0.0  # the probability that frame n is after the cut
        for n in range(count):
            passed += cuts[n] / total if low <= n < high else 0.0
            _add(sums[0], 1 - passed, frames[first + n])
            _add(sums[1], passed, frames[first + n])
        sums[0, VISITS] += count > 0
        sums[1, VISITS] += count > 0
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
    """Step 4's re-estimation: Viterbi along each token's path.

    Changes `segmentation.states` and the (S, 1 + 2D) `moments` in place, as frames move between
    states. `scores` and `sources` are work space, for the longest token by the longest path.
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

        # Trace back, and move each frame whose state has changed.
        step = length - 1
        for frame in range(count - 1, -1, -1):
            old = segmentation.states[first + frame]
            x = segmentation.frames[first + frame]
            if old != path[step]:
                _add(moments[old], -1.0, x)
                _add(moments[path[step]], 1.0, x)
                segmentation.states[first + frame] = path[step]
            step = sources[frame, step]
