"""Word-endpoint detection: finding words between pauses, by the energy of the signal."""

from itertools import pairwise

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.corpus.sound import Sound

_WINDOW = 0.025  # seconds, as are the next two
_SHORTEST_WORD = 0.05
_MARGIN = 0.25
_FLOOR_PERCENTILE = 5
_LEAST_RANGE = 6.0  # decibels between the floor and the peak
_GREATEST_RANGE = 60.0
_EDGE = 0.25  # the share of that range at which a word ends
_CORE = 0.5  # and the share that it must reach


def frame_levels(sound: Sound, frames: int, shift: float) -> Floats:
    """(T,) energies in decibels, for frames that start `shift` seconds apart."""
    samples = sound.samples.astype(np.float64)
    size = len(sound.samples)
    starts = np.minimum(np.rint(np.arange(frames) * shift * sound.rate).astype(np.int64), size)
    ends = np.minimum(starts + round(_WINDOW * sound.rate), size)

    def window_means(values: Floats) -> Floats:
        sums = np.concatenate([[0], np.cumsum(values)])
        return (sums[ends] - sums[starts]) / np.maximum(ends - starts, 1)

    mean = window_means(samples)
    power = window_means(samples**2)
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
    is_pause = np.diff(loud) - 1 >= max(min_pause / shift, 1)
    groups = np.split(loud, 1 + np.flatnonzero(is_pause))
    words = [
        (int(group[0]), int(group[-1]) + 1)
        for group in groups
        if np.count_nonzero(heights[group] > _CORE) >= _SHORTEST_WORD / shift
    ]
    return _widened(words, round(_MARGIN / shift), len(levels))


def _widened(words: list[tuple[int, int]], margin: int, frames: int) -> list[tuple[int, int]]:
    """Neighbours share a short pause equally."""
    middles = [(end + start) // 2 for (_, end), (start, _) in pairwise(words)]
    limits = [0, *middles, frames]
    return [
        (max(start - margin, low), min(end + margin, high))
        for (start, end), (low, high) in zip(words, pairwise(limits), strict=False)
    ]
