"""When the states and words of a lattice occur."""

from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.formats.lattice import Lattice


@dataclass(frozen=True)
class TimedWord:
    """Times are in frames; an average over paths need not be whole."""

    word: int
    start: float
    end: float
    confidence: float | None = None


def state_times(lattice: Lattice) -> Floats:
    """(num_states + 1,) frames before each state; the last is the utterance's length."""
    times = [0] * (lattice.num_states + 1)
    frames = np.diff(lattice.alignment_offsets).tolist()
    arcs = zip(lattice.sources.tolist(), lattice.targets.tolist(), frames, strict=True)
    for source, target, length in arcs:
        times[target] = times[source] + length
    return np.array(times, np.float64)


def timed_words(path: Lattice, with_silence: bool = False) -> list[TimedWord]:
    """The words of a word-aligned lattice that has one path."""
    times = path.alignment_offsets.tolist()
    return [
        TimedWord(word, start, end)
        for word, start, end in zip(path.words.tolist(), times, times[1:], strict=False)
        if word or (with_silence and end > start)
    ]
