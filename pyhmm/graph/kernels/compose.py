"""Composition with a grammar, and with the context of phones."""

from collections.abc import Sequence

import numpy as np

from pyhmm.arrays import Bools, Ints
from pyhmm.formats.kaldi.fst import Fst
from pyhmm.graph.kernels.agenda import Agenda, finish, make_agenda, next_state
from pyhmm.graph.kernels.machine import (
    FULL,
    LOW_HALF,
    SIZE,
    Machine,
    Numbering,
    blank_machine,
    machine_of,
    make_numbering,
    number_of,
    put,
)
from pyhmm.graph.kernels.shrink import trim
from pyhmm.jit import inline_kernel, int64, nonallocating_kernel

_PHONE_LIMIT = 2**16  # a context is packed in 16 bits a phone


def compose(left: Fst, right: Fst) -> Fst | None:
    """`right` reads no epsilon. None if no path of one matches a path of the other."""
    left_machine = machine_of(left.sorted_by("olabel"))
    right_machine = machine_of(right.sorted_by("ilabel"))
    start = left.start << 32 | right.start
    room = 4 * len(right.arcs) + 2 * len(left.arcs) + 1
    while True:
        pairs = make_numbering(room)
        agenda = make_agenda(room)
        out = blank_machine(room, 2 * room)
        if _compose(left_machine, right_machine, start, pairs, agenda, out) != FULL:
            return trim(finish(out, agenda))
        room *= 3


@nonallocating_kernel
def _compose(
    left: Machine, right: Machine, start: int, pairs: Numbering, agenda: Agenda, out: Machine
) -> int:
    """A new state is a pair of old ones, packed in 64 bits. Returns 0 or FULL."""
    number_of(pairs, start)
    row = at = int64(0)
    while row < pairs.used[SIZE]:
        state = next_state(agenda, pairs.used[SIZE])
        here = pairs.keys[state] >> 32
        there = pairs.keys[state] & LOW_HALF
        out.finals[row] = left.finals[here] + right.finals[there]
        place = left.offsets[here]
        end = left.offsets[here + 1]
        first = right.offsets[there]
        last = right.offsets[there + 1]
        while place < end:
            arc = left.arcs[place]
            low = first
            high = first + 1  # on an epsilon, the right stays where it is
            if arc["olabel"]:
                low = high = first = _first_reading(right, first, last, arc["olabel"])
                while high < last and right.arcs[high]["ilabel"] == arc["olabel"]:
                    high += 1
            if at + high - low > len(out.arcs) or pairs.used[SIZE] + high - low > len(pairs.keys):
                return FULL
            for match in range(low, high):
                word = int64(0)
                cost = arc["cost"]
                target = there
                if arc["olabel"]:
                    other = right.arcs[match]
                    word = other["olabel"]
                    cost = cost + other["cost"]
                    target = other["target"]
                target = number_of(pairs, int64(arc["target"]) << 32 | target)
                at = put(out.arcs, at, arc["ilabel"], word, cost, target)
            if low < high:
                place += 1
            elif low < last:
                place = _first_writing(left, place, end, right.arcs[low]["ilabel"])
            else:
                break
        row += 1
        out.offsets[row] = at
    return 0


@inline_kernel
def _first_reading(machine: Machine, low: int, high: int, label: int) -> int:
    """Bisect for the first arc from `low` whose input label is at least `label`."""
    while low < high and machine.arcs[low]["ilabel"] < label:
        middle = (low + high) >> 1
        if machine.arcs[middle]["ilabel"] < label:
            low = middle + 1
        else:
            high = middle
    return low


@inline_kernel
def _first_writing(machine: Machine, low: int, high: int, label: int) -> int:
    """The same by output label."""
    while low < high:
        middle = (low + high) >> 1
        if machine.arcs[middle]["olabel"] < label:
            low = middle + 1
        else:
            high = middle
    return low


def add_context(fst: Fst, markers: Sequence[int], across_phones: bool) -> tuple[Fst, Ints]:
    """As `openfst.add_context`, for labels of 16 bits."""
    labels = np.arange(fst.arcs["ilabel"].max(initial=0) + 1)
    is_marker = np.isin(labels, markers)
    if not across_phones:
        rows = np.zeros((len(labels), 3), np.int64)
        used = np.bincount(fst.arcs["ilabel"], minlength=1) > 0
        rows[:, 1] = np.where(is_marker, -1, labels) * used
        return fst, rows
    phones = machine_of(fst)
    room = len(fst.arcs) + 2
    while True:
        places = make_numbering(room)
        contexts = make_numbering(room // 4 + 2)
        agenda = make_agenda(room)
        out = blank_machine(room, 8 * room)
        if _add_context(phones, fst.start, is_marker, places, contexts, agenda, out) != FULL:
            break
        room *= 3
    keys = contexts.keys[: contexts.used[SIZE]]
    rows = np.column_stack([keys >> 32, keys >> 16, keys]) % _PHONE_LIMIT
    rows[keys < 0] = 0, -1, 0
    return finish(out, agenda), rows


@nonallocating_kernel
def _add_context(
    phones: Machine,
    start: int,
    is_marker: Bools,
    places: Numbering,
    contexts: Numbering,
    agenda: Agenda,
    out: Machine,
) -> int:
    """A place is a state and the last two phones read. A phone is written after the next is read.

    One more place is the end, which follows the last phone.
    """
    number_of(contexts, int64(0))
    number_of(places, start << 32)
    end = number_of(places, int64(-1))
    row = at = int64(0)
    while row < places.used[SIZE]:
        state = next_state(agenda, places.used[SIZE])
        here = places.keys[state] >> 32
        history = places.keys[state] & LOW_HALF
        out.finals[row] = 0.0 if state == end else np.inf
        if state != end:
            most = phones.offsets[here + 1] - phones.offsets[here] + 1
            free = min(
                len(places.keys) - places.used[SIZE], len(contexts.keys) - contexts.used[SIZE]
            )
            if most > min(free, len(out.arcs) - at):
                return FULL
            for place in range(phones.offsets[here], phones.offsets[here + 1]):
                arc = phones.arcs[place]
                context = -int64(arc["ilabel"])
                after = history
                if arc["ilabel"] and not is_marker[arc["ilabel"]]:
                    after = (history << 16 | arc["ilabel"]) & LOW_HALF
                    context = history << 16 | arc["ilabel"] if history else 0
                target = number_of(places, int64(arc["target"]) << 32 | after)
                label = number_of(contexts, context)
                at = put(out.arcs, at, label, arc["olabel"], arc["cost"], target)
            if phones.finals[here] < np.inf:
                label = number_of(contexts, history << 16)
                at = put(out.arcs, at, label, 0, phones.finals[here], end)
        row += 1
        out.offsets[row] = at
    return 0
