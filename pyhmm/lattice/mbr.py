"""Minimum Bayes risk decoding and word confidences, after Xu, Povey, Mangu and Zhu.

The hypothesis is a row of slots, the bins of a confusion network, with an empty slot on each side
of every word. A forward pass bounds its expected edit distance from the lattice. A backward pass
then shares each slot among the words that were aligned with it, and each slot takes its likeliest
word until none changes.
"""

from dataclasses import replace

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.formats.lattice import Lattice
from pyhmm.jit import kernel
from pyhmm.lattice.paths import arc_states, best_path
from pyhmm.lattice.times import TimedWord, state_times

_MAX_PASSES = 100
_SLOTLESS = 1.00001  # a little over 1, so that an inserted word prefers to fill an empty slot
_PAIR, _INSERT, _DELETE = range(3)  # the moves of the edit distance
_POSTERIOR, _START, _END = range(3)  # the statistics of a word in a slot


def confident_words(
    lattice: Lattice, costs: Floats, minimise_risk: bool = True, with_silence: bool = False
) -> list[TimedWord]:
    """The hypothesis of least risk, or else the best path, with mean times and posteriors.

    The times are those of words only if the lattice is word-aligned.
    """
    if lattice.num_states == 0:
        return []
    vocabulary = np.union1d([0], lattice.words)
    words = np.searchsorted(vocabulary, lattice.words)
    sources, targets = arc_states(lattice)
    times = state_times(lattice)
    shares = np.empty(len(costs))
    _entry_shares(sources, targets, costs, np.full(len(times), -np.inf), shares)
    hypothesis = words[best_path(lattice, costs)]
    for _ in range(_MAX_PASSES):
        slots = np.zeros(2 * np.count_nonzero(hypothesis) + 1, np.int64)
        slots[1::2] = hypothesis[hypothesis != 0]
        stats = _slot_stats(sources, targets, words, shares, times, slots, len(vocabulary))
        posteriors = stats[:, :, _POSTERIOR]
        each = np.arange(len(slots))
        improves = posteriors.max(axis=1) > posteriors[each, slots] + 1e-9
        if not (minimise_risk and improves.any()):
            break
        hypothesis = np.where(improves, posteriors.argmax(axis=1), slots)
    chosen = zip(vocabulary[slots].tolist(), stats[each, slots].tolist(), strict=True)
    return _without_overlaps(
        [
            TimedWord(
                word=word,
                start=start / (mass or 1),
                end=end / (mass or 1),
                confidence=min(mass, 1.0),
            )
            for word, (mass, start, end) in chosen
            if word or with_silence
        ]
    )


def _slot_stats(
    sources: Ints, targets: Ints, words: Ints, shares: Floats, times: Floats, slots: Ints, size: int
) -> Floats:
    """(slots, words, 3): a word's posterior in a slot, and that times its start and its end."""
    risk, mass = np.zeros((2, len(times), len(slots) + 1))
    risk[0, 1:] = np.cumsum(slots != 0)
    mass[-1, -1] = 1.0
    moves = np.empty((len(words), len(slots) + 1), np.int8)
    stats = np.zeros((len(slots), size, 3))
    _expected_distance(sources, targets, words, shares, slots, risk, moves)
    _share_slots(sources, targets, words, shares, times, moves, mass, stats)
    skipped = np.cumsum(mass[0, :0:-1])[::-1]  # slots left empty before the first arc
    stats[:, 0, _POSTERIOR] += skipped
    return stats


def _without_overlaps(words: list[TimedWord]) -> list[TimedWord]:
    """Mean times can overlap; neighbours then meet half-way."""
    for index in range(1, len(words)):
        left = words[index - 1]
        right = words[index]
        if left.end > right.start:
            middle = max(left.start, (left.end + right.start) / 2)
            words[index - 1] = replace(left, end=middle)
            words[index] = replace(right, start=middle, end=max(middle, right.end))
    return words


@kernel
def _entry_shares(
    sources: Ints, targets: Ints, costs: Floats, forward: Floats, shares: Floats
) -> None:
    """The part of the probability of reaching its target that comes by each arc."""
    forward[0] = 0.0
    for arc in range(len(costs)):
        arriving = forward[sources[arc]] - costs[arc]
        forward[targets[arc]] = np.logaddexp(forward[targets[arc]], arriving)
    for arc in range(len(costs)):
        shares[arc] = np.exp(forward[sources[arc]] - costs[arc] - forward[targets[arc]])


@kernel
def _expected_distance(
    sources: Ints,
    targets: Ints,
    words: Ints,
    shares: Floats,
    slots: Ints,
    risk: Floats,
    moves: Ints,
) -> None:
    """`risk[s, q]` bounds the mean distance of the paths to state s from the first q slots."""
    for arc in range(len(words)):
        source = sources[arc]
        word = words[arc]
        least = 0.0
        for q in range(len(slots) + 1):
            cost = risk[source, q] + _SLOTLESS * (word != 0)
            move = _INSERT
            if q > 0:
                paired = risk[source, q - 1] + (word != slots[q - 1])
                deleted = least + (slots[q - 1] != 0)
                if paired <= cost:
                    cost = paired
                    move = _PAIR
                if deleted < cost:
                    cost = deleted
                    move = _DELETE
            least = cost
            moves[arc, q] = move
            risk[targets[arc], q] += shares[arc] * cost


@kernel
def _share_slots(
    sources: Ints,
    targets: Ints,
    words: Ints,
    shares: Floats,
    times: Floats,
    moves: Ints,
    mass: Floats,
    stats: Floats,
) -> None:
    """`mass[s, q]` is the probability that the alignment passes state s after q slots."""
    for arc in range(len(words) - 1, -1, -1):
        source = sources[arc]
        target = targets[arc]
        carried = 0.0
        for q in range(len(stats), -1, -1):
            amount = carried + shares[arc] * mass[target, q]
            carried = 0.0
            if moves[arc, q] == _INSERT:
                mass[source, q] += amount
                continue
            if moves[arc, q] == _PAIR:
                mass[source, q - 1] += amount
                word = words[arc]
                start = times[source]
            else:
                carried = amount
                word = 0
                start = times[target]
            stats[q - 1, word, _POSTERIOR] += amount
            stats[q - 1, word, _START] += amount * start
            stats[q - 1, word, _END] += amount * times[target]
