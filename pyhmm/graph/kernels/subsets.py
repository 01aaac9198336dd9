"""The subset construction in the log semiring, with epsilon as a label like any other.

A new state is a set of members: old states, each with the cost and the words that it still owes.
An arc writes one word at most.
"""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.formats.kaldi.fst import Fst
from pyhmm.graph.kernels.agenda import Agenda, finish, make_agenda, next_state
from pyhmm.graph.kernels.machine import (
    FULL,
    NONE,
    Machine,
    blank_machine,
    first_cell,
    machine_of,
    make_cells,
    mix,
    next_cell,
    put,
    rounded,
)
from pyhmm.jit import inline_kernel, int64, nonallocating_kernel

_GROWTH_LIMIT = 3
_LEAST_ROOM = 10_000
_REFUSED = -3
_MEMBER = np.dtype([("state", "i4"), ("cost", "f4"), ("words", "i8")])  # first word lowest
_MOVE = np.dtype([("state", "i4"), ("cost", "f4"), ("words", "i8"), ("next", "i8")])
_STATES, _SETS = range(2)


class _Space(NamedTuple):
    word_bits: int  # owed words are packed in one integer, with this many bits each
    members: np.ndarray
    firsts: Ints  # by new state, its first member
    alone: Ints  # by old state, 1 + the new state that holds only it and owes nothing
    cells: Ints  # a hash table of 1 + each other new state
    counts: Ints  # of new states, and of those in the table
    places: Ints  # by old state, where it was last written as a member
    moves: np.ndarray  # the arcs out of the state being expanded
    latest: Ints  # by label, the head of a list of moves
    labels: Ints  # those with moves, ascending


def determinise(fst: Fst) -> Fst | None:
    """None if an input has two outputs, words are held back too long, or the graph swells."""
    states = _GROWTH_LIMIT * fst.num_states + _LEAST_ROOM
    arcs = _GROWTH_LIMIT * len(fst.arcs) + _LEAST_ROOM
    num_labels = int(fst.arcs["ilabel"].max(initial=0)) + 1
    space = _Space(
        word_bits=max(1, int(fst.arcs["olabel"].max(initial=0)).bit_length()),
        members=np.empty(2 * arcs, _MEMBER),
        firsts=np.zeros(states + 1, np.int64),
        alone=np.zeros(fst.num_states + 1, np.int32),
        cells=make_cells(states // 2),
        counts=np.zeros(2, np.int64),
        places=np.zeros(fst.num_states + 1, np.uint32),
        moves=np.empty(len(fst.arcs), _MOVE),
        latest=np.full(num_labels, NONE),
        labels=np.empty(num_labels, np.int64),
    )
    agenda = make_agenda(states)
    out = blank_machine(states, arcs)
    if _construct(machine_of(fst), fst.start, space, agenda, out) < 0:
        return None
    return finish(out, agenda)


@nonallocating_kernel
def _construct(old: Machine, start: int, space: _Space, agenda: Agenda, out: Machine) -> int:
    _set_member(space, int64(0), start, 0.0, int64(0))
    row = at = _find_state(space, int64(1))
    while row < space.counts[_STATES]:
        state = next_state(agenda, space.counts[_STATES])
        num_moves, num_labels = _list_moves(old, space, state)
        count = space.counts[_STATES]
        if (
            num_moves < 0
            or at + num_labels >= len(out.arcs)
            or count + num_labels >= len(out.finals)
            or 2 * (space.counts[_SETS] + num_labels + 1) >= len(out.finals)
            or space.firsts[count] + num_moves >= len(space.members)
        ):
            return FULL
        at = _add_ending(old, space, state, out, row, at)
        for place in range(num_labels):
            if at >= 0:
                at = _add_arc(space, space.labels[place], out, at)
        if at < 0:
            return _REFUSED
        row += 1
        out.offsets[row] = at
    return 0


@inline_kernel
def _set_member(space: _Space, place: int, state: int, cost: float, words: int) -> None:
    member = space.members[place]
    member["state"] = state
    member["cost"] = cost
    member["words"] = words
    space.places[state] = place


@inline_kernel
def _either(a: float, b: float) -> float:
    """The sum of two costs in the log semiring."""
    low = min(a, b)
    high = max(a, b)
    return low if high == np.inf else low - np.log1p(np.exp(low - high))


@inline_kernel
def _list_moves(old: Machine, space: _Space, state: int) -> tuple[int, int]:
    """List the members' arcs by label. Returns their number, or _REFUSED, and that of labels."""
    num_moves = num_labels = 0
    for number in range(space.firsts[state], space.firsts[state + 1]):
        member = space.members[number]
        shift = 0
        if member["state"] == len(old.finals):
            continue
        while member["words"] >> shift:
            shift += space.word_bits
        for place in range(old.offsets[member["state"]], old.offsets[member["state"] + 1]):
            arc = old.arcs[place]
            move = space.moves[num_moves]
            if arc["cost"] == np.inf:
                continue
            if arc["olabel"] and shift + space.word_bits > 63:
                return _REFUSED, 0
            label = arc["ilabel"]
            move["state"] = arc["target"]
            move["cost"] = member["cost"] + arc["cost"]
            move["words"] = member["words"] | int64(arc["olabel"]) << shift
            move["next"] = space.latest[label]
            space.latest[label] = num_moves
            num_moves += 1
            if move["next"] == NONE:
                spot = num_labels
                while spot and space.labels[spot - 1] > label:
                    space.labels[spot] = space.labels[spot - 1]
                    spot -= 1
                space.labels[spot] = label
                num_labels += 1
    return num_moves, num_labels


@inline_kernel
def _add_ending(old: Machine, space: _Space, state: int, out: Machine, row: int, at: int) -> int:
    """Words still owed at the end go on epsilon arcs, through an old state beyond the last."""
    total = np.inf
    words = int64(0)
    beyond = len(old.finals)
    for number in range(space.firsts[state], space.firsts[state + 1]):
        member = space.members[number]
        final = 0.0 if member["state"] == beyond else old.finals[member["state"]]
        if final < np.inf:
            if total < np.inf and words != member["words"]:
                return _REFUSED
            total = _either(total, member["cost"] + final)
            words = member["words"]
    out.finals[row] = np.inf if words else total
    if not words:
        return at
    first = space.firsts[space.counts[_STATES]]
    _set_member(space, first, beyond, 0.0, words >> space.word_bits)
    word = words & (1 << space.word_bits) - 1
    return put(out.arcs, at, 0, word, total, _find_state(space, first + 1))


@inline_kernel
def _add_arc(space: _Space, label: int, out: Machine, at: int) -> int:
    """The arc takes the summed cost of a label's moves, and the word that all of them owe next."""
    first = end = space.firsts[space.counts[_STATES]]
    number = space.latest[label]
    space.latest[label] = NONE
    mask = (1 << space.word_bits) - 1
    total = np.inf
    word = space.moves[number]["words"] & mask
    while number != NONE:
        move = space.moves[number]
        total = _either(total, move["cost"])
        number = move["next"]
        word = word if move["words"] & mask == word else 0
        place = _place_of(space, move["state"], first, end) if end > first else NONE
        if place == NONE:
            _set_member(space, end, move["state"], move["cost"], move["words"])
            end += 1
        elif space.members[place]["words"] == move["words"]:
            space.members[place]["cost"] = _either(space.members[place]["cost"], move["cost"])
        else:
            return _REFUSED
    for place in range(first, end):
        space.members[place]["cost"] -= total
        space.members[place]["words"] >>= space.word_bits if word else 0
    return put(out.arcs, at, label, word, total, _find_state(space, end))


@inline_kernel
def _place_of(space: _Space, state: int, first: int, end: int) -> int:
    place = int64(space.places[state])
    return place if first <= place < end and space.members[place]["state"] == state else NONE


@inline_kernel
def _find_state(space: _Space, end: int) -> int:
    """The state whose members are those written after the last state's, up to `end`."""
    count = space.counts[_STATES]
    first = space.firsts[count]
    if end == first + 1 and not space.members[first]["words"]:
        table = space.alone
        cell = int64(space.members[first]["state"])
    else:
        digest = 0
        for place in range(first, end):  # a sum, since members come in any order
            member = space.members[place]
            digest += mix(mix(mix(0, member["state"]), member["words"]), rounded(member["cost"]))
        table = space.cells
        cell = first_cell(space.cells, digest)
        while table[cell] and not _has_members(space, table[cell] - 1, first, end):
            cell = next_cell(table, cell)
        space.counts[_SETS] += not table[cell]
    if not table[cell]:
        table[cell] = space.counts[_STATES] = count + 1
        space.firsts[count + 1] = end
    return int64(table[cell] - 1)


@inline_kernel
def _has_members(space: _Space, state: int, first: int, end: int) -> bool:
    if space.firsts[state + 1] - space.firsts[state] != end - first:
        return False
    for number in range(space.firsts[state], space.firsts[state + 1]):
        known = space.members[number]
        place = _place_of(space, known["state"], first, end)
        if place == NONE or space.members[place]["words"] != known["words"]:
            return False
        if rounded(space.members[place]["cost"]) != rounded(known["cost"]):
            return False
    return True
