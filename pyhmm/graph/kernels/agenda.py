"""The order in which a new graph's states are expanded, and so lie in memory.

States that were found together stay together, and their descendants follow. A chain of states is
then in one place, which spares the next step and the search most of their cache misses.
"""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.formats.kaldi.fst import Arcs, Fst
from pyhmm.graph.kernels.machine import Machine, fst_of
from pyhmm.jit import inline_kernel, nonallocating_kernel

_FOUND, _DEPTH, _NEXT, _END, _DONE = range(5)
_FIRST, _BEYOND = range(2)  # the columns of the stack


class Agenda(NamedTuple):
    """States are named in the order of finding, and their rows are in the order of expanding."""

    stack: Ints  # (capacity, 2) ranges of names that wait
    rows: Ints  # by name
    counters: Ints  # names _FOUND, stack _DEPTH, the range _NEXT to _END in hand, rows _DONE


def make_agenda(capacity: int) -> Agenda:
    stack = np.empty((capacity, 2), np.int32)
    rows = np.empty(capacity, np.int32)
    return Agenda(stack=stack, rows=rows, counters=np.zeros(5, np.int64))


@inline_kernel
def next_state(agenda: Agenda, num_found: int) -> int:
    """The name of the state to expand. At least one must be waiting."""
    stack = agenda.stack
    counters = agenda.counters
    if num_found > counters[_FOUND]:
        stack[counters[_DEPTH], _FIRST] = counters[_FOUND]
        stack[counters[_DEPTH], _BEYOND] = num_found
        counters[_FOUND] = num_found
        counters[_DEPTH] += 1
    if counters[_NEXT] == counters[_END]:
        counters[_DEPTH] -= 1
        counters[_NEXT] = stack[counters[_DEPTH], _FIRST]
        counters[_END] = stack[counters[_DEPTH], _BEYOND]
    agenda.rows[counters[_NEXT]] = counters[_DONE]
    counters[_DONE] += 1
    counters[_NEXT] += 1
    return counters[_NEXT] - 1


def finish(machine: Machine, agenda: Agenda) -> Fst:
    """The FST of a machine whose arcs still lead to names, not rows."""
    fst = fst_of(machine, agenda.counters[_DONE])
    _point_at_rows(fst.arcs, agenda.rows)
    return fst


@nonallocating_kernel
def _point_at_rows(arcs: Arcs, rows: Ints) -> None:
    for arc in arcs:
        arc["target"] = rows[arc["target"]]
