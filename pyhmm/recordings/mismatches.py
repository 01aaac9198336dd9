"""Where a path leaves its transcript, and how much of such a path can be trusted."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Ints
from pyhmm.recordings.frames import Frames
from pyhmm.recordings.records import Mismatch
from pyhmm.recordings.spelling import Token
from pyhmm.recordings.transcript_graph import GAP_PAUSE, GAP_SPEECH, TranscriptGraph
from pyhmm.search.windows import LOOKAHEAD, keep_all

_ANCHOR = 300  # frames of known words in a row, which show that a path has found its place
_LEAST_SPEECH = 25  # frames in a gap, below which it is taken for a noise
_NEAR = 100  # frames of words between two gaps, below which those words fit only by chance


def trusted_frames(
    network: TranscriptGraph, silent_states: Bools, arcs: Ints, effort: int, is_last: bool
) -> int:
    """How many frames of a window's path to keep, or 0 to search again with a wider beam.

    The first, narrow beam is trusted up to near a gap. A wider one is trusted as far as an anchor.
    """
    kinds = network.kinds(arcs)
    in_gap = (kinds == GAP_SPEECH) | (kinds == GAP_PAUSE)
    if not in_gap.any() or (is_last and effort > 0):
        return keep_all(arcs, effort, is_last)
    if effort == 0:
        clear = int(in_gap.argmax()) - LOOKAHEAD
        return clear if clear >= LOOKAHEAD else 0
    silent = np.append(silent_states, [True, True])[network.graph.states[arcs]]
    spoken = np.cumsum(~silent)
    since_gap = spoken - np.maximum.accumulate(np.where(in_gap, spoken, 0))
    anchored = np.flatnonzero(since_gap >= _ANCHOR)
    if not len(anchored):
        return 0
    kept = int(np.searchsorted(spoken, spoken[anchored[-1]] - _ANCHOR // 2))
    return kept if kept >= LOOKAHEAD else 0


def out_of_order(owners: Ints) -> Bools:
    """By phone, the fewest spoken words to drop so that the rest are in the transcript's order."""
    instance = np.cumsum(np.diff(owners, prepend=-1) != 0)
    firsts = np.flatnonzero((np.diff(owners, prepend=-1) != 0) & (owners >= 0))
    lowest: list[int] = []  # the lowest last word of a rising sequence of each length
    lengths = []
    for word in owners[firsts].tolist():
        lengths.append(length := bisect_left(lowest, word))
        lowest[length : length + 1] = [word]
    kept: list[int] = []
    for first, length in zip(firsts[::-1], lengths[::-1], strict=True):
        if length == len(lowest) - 1 - len(kept):
            kept.append(instance[first])
    return (owners >= 0) & ~np.isin(instance, kept)


class _Stretch(NamedTuple):
    first: int  # frames
    end: int
    first_word: int
    end_word: int


def find_mismatches(
    kinds: Ints, owners: Ints, tokens: Sequence[Token], frames: Frames
) -> tuple[Mismatch, ...]:
    """From each frame's kind of arc, and its word or -1."""
    stretches: list[_Stretch] = []
    for stretch in _departures(kinds, owners, tokens):
        if stretches and (owners[stretches[-1].end : stretch.first] >= 0).sum() < _NEAR:
            stretches[-1] = stretches[-1]._replace(end=stretch.end, end_word=stretch.end_word)
        else:
            stretches.append(stretch)
    return tuple(_mismatch(stretch, tokens, frames) for stretch in stretches)


def _mismatch(stretch: _Stretch, tokens: Sequence[Token], frames: Frames) -> Mismatch:
    text = " ".join(token.written for token in tokens[stretch.first_word : stretch.end_word])
    start, end = frames.seconds(stretch.first, stretch.end)
    return Mismatch(text, start, end)


def _departures(kinds: Ints, owners: Ints, tokens: Sequence[Token]) -> list[_Stretch]:
    """The places between aligned words that hold speech, or where words were left out."""
    spoken = np.flatnonzero(owners >= 0)
    places = np.r_[-1, spoken, len(owners)]
    words = np.r_[-1, owners[spoken], len(tokens)]
    found = []
    for step in np.flatnonzero(np.diff(words)).tolist():
        first = int(places[step]) + 1
        end = int(places[step + 1])
        speech = first + np.flatnonzero(kinds[first:end] == GAP_SPEECH)
        first_word = int(words[step]) + 1
        end_word = int(words[step + 1])
        if len(speech) >= _LEAST_SPEECH:
            found.append(_Stretch(int(speech[0]), int(speech[-1]) + 1, first_word, end_word))
        elif not all(token.is_tag for token in tokens[first_word:end_word]):
            found.append(_Stretch(min(first, end - 1), end, first_word, end_word))
    return found
