"""Finding words between pauses, by the energy of the signal."""

from itertools import pairwise

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.corpus.sound import Sound

_WINDOW, _SHORTEST_WORD, _MARGIN = 0.025, 0.05, 0.25  # seconds
_FLOOR_PERCENTILE = 5
_LEAST_RANGE, _GREATEST_RANGE = 6.0, 60.0  # decibels between the floor and the peak
_EDGE, _CORE = 0.25, 0.5  # shares of that range: where a word ends, and what it must reach


def frame_levels(sound: Sound, frames: int, shift: float) -> Floats:
    """In decibels, for frames that start `shift` seconds apart."""
    samples = sound.samples.astype(np.float64)
    size = len(sound.samples)
    starts = np.minimum(np.rint(np.arange(frames) * shift * sound.rate).astype(np.int64), size)
    ends = np.minimum(starts + round(_WINDOW * sound.rate), size)
    sums = [np.concatenate([[0], np.cumsum(powers)]) for powers in (samples, samples**2)]
    mean, power = ((total[ends] - total[starts]) / np.maximum(ends - starts, 1) for total in sums)
    return 10 * np.log10(np.maximum(power - mean**2, 1e-12))


def find_words(levels: Floats, shift: float, min_pause: float) -> list[tuple[int, int]]:
    """Each word's first frame and the frame after its last, with a margin for weak sounds."""
    if not len(levels):
        return []
    peak = levels.max()
    span = min(peak - np.percentile(levels, _FLOOR_PERCENTILE), _GREATEST_RANGE)
    if span < _LEAST_RANGE:
        return []
    heights = 1 - (peak - levels) / span
    loud = np.flatnonzero(heights > _EDGE)
    groups = np.split(loud, 1 + np.flatnonzero(np.diff(loud) - 1 >= max(min_pause / shift, 1)))
    words = [
        (int(group[0]), int(group[-1]) + 1)
        for group in groups
        if np.count_nonzero(heights[group] > _CORE) >= _SHORTEST_WORD / shift
    ]
    return _widened(words, round(_MARGIN / shift), len(levels))


def _widened(words: list[tuple[int, int]], margin: int, frames: int) -> list[tuple[int, int]]:
    """Neighbours share a short pause equally."""
    limits = [0, *((before[1] + after[0]) // 2 for before, after in pairwise(words)), frames]
    return [
        (max(start - margin, low), min(end + margin, high))
        for (start, end), (low, high) in zip(words, pairwise(limits), strict=False)
    ]
