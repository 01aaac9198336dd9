"""The paths that a net gives each context, and the units that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints
from pyhmm.methods.sss.net import Net
from pyhmm.methods.sss.tokens import Axis
from pyhmm.model.assembly import Allophones
from pyhmm.model.units import Unit

Chain = tuple[int, ...]  # state numbers


@dataclass(frozen=True)
class PathTable:
    """For one phone, by class of left and right context, the chains of all the environments."""

    choices: list[tuple[Chain, ...]]
    table: Ints
    left_classes: Ints
    right_classes: Ints


def path_table(net: Net, phone: int) -> PathTable:
    states = [s for s in net.states.values() if s.classes[Axis.PHONE][phone]]
    states.sort(key=lambda state: state.position)
    numbers = np.array([state.number for state in states])

    def classes(axis: Axis) -> tuple[Bools, Ints]:
        holds = np.array([state.classes[axis] for state in states]).T
        distinct, of_value = np.unique(holds, axis=0, return_inverse=True)
        return distinct, of_value.ravel()

    (left, left_of) = classes(Axis.LEFT)
    (right, right_of) = classes(Axis.RIGHT)
    environments = classes(Axis.ENVIRONMENT)[0]
    cells = (left[:, None] & right).reshape(-1, len(states))
    _, firsts, table = np.unique(np.packbits(cells, axis=1), True, True, axis=0)
    choices = [
        tuple(sorted({tuple(numbers[cell & open_in].tolist()) for open_in in environments}))
        for cell in cells[firsts]
    ]
    return PathTable(choices, table.reshape(len(left), len(right)), left_of, right_of)


def allophones(paths: PathTable, state_of: Mapping[int, int], staying: Floats) -> Allophones:
    """`state_of` and `staying` go by the net's state numbers."""
    units = [parallel_chains(chains, state_of, staying) for chains in paths.choices]
    return Allophones(units, paths.table, paths.left_classes, paths.right_classes)


def parallel_chains(chains: Sequence[Chain], state_of: Mapping[int, int], staying: Floats) -> Unit:
    """Chains share states but no nodes, so that a path keeps to one environment.

    Each is entered with weight 1. Kaldi's graphs scale entries as they do the language model, and
    a prior there would count ten times over against the phones that were split.
    """
    numbers = [number for chain in chains for number in chain]
    matrix = np.zeros((len(numbers) + 2,) * 2)
    node = 1
    for chain in chains:
        matrix[0, node] = 1
        for step, number in enumerate(chain, 1):
            matrix[node, node] = staying[number]
            matrix[node, node + 1 if step < len(chain) else -1] = 1 - staying[number]
            node += 1
    return Unit(tuple(state_of[number] for number in numbers), matrix)
