"""The tied list of table 2: the paths that a net gives each context, and the HMMs they make."""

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

    choices: list[tuple[Chain, ...]]  # each distinct set of parallel chains
    table: Ints  # (left classes, right classes) which of the choices
    left_classes: Ints  # by left phone; the phones of a class are served by the same states
    right_classes: Ints  # by right phone


def path_table(net: Net, phone: int) -> PathTable:
    """Table 2 for one phone. A triphone's path is all the states that serve it, in time order."""
    states = [s for s in net.states.values() if s.classes[Axis.PHONE][phone]]
    states.sort(key=lambda state: state.position)
    numbers = np.array([state.number for state in states])

    def classes(axis: Axis) -> tuple[Bools, Ints]:
        """Which states serve each class of values, and the class of each value."""
        holds = np.array([state.classes[axis] for state in states]).T
        distinct, of_value = np.unique(holds, axis=0, return_inverse=True)
        return distinct, of_value.ravel()

    left, left_of = classes(Axis.LEFT)
    right, right_of = classes(Axis.RIGHT)
    environments, _ = classes(Axis.ENVIRONMENT)
    cells = (left[:, None] & right).reshape(-1, len(states))  # the states of each pair of classes
    packed = np.packbits(cells, axis=1)
    _, firsts, table = np.unique(packed, return_index=True, return_inverse=True, axis=0)
    choices = []
    for in_context in cells[firsts]:
        chains = {tuple(numbers[in_context & serving].tolist()) for serving in environments}
        choices.append(tuple(sorted(chains)))
    return PathTable(
        choices=choices,
        table=table.reshape(len(left), len(right)),
        left_classes=left_of,
        right_classes=right_of,
    )


def allophones(paths: PathTable, state_of: Mapping[int, int], staying: Floats) -> Allophones:
    """A phone's HMM in each context.

    `state_of` (the model's state) and `staying` (self-loop probabilities) go by net state number.
    """
    units = [parallel_chains(chains, state_of, staying) for chains in paths.choices]
    return Allophones(units, paths.table, paths.left_classes, paths.right_classes)


def parallel_chains(chains: Sequence[Chain], state_of: Mapping[int, int], staying: Floats) -> Unit:
    """One HMM with the chains side by side, among which the search chooses (section 2).

    Chains share states but no nodes, so that a path keeps to one environment. Each is entered with
    weight 1. Kaldi's graphs scale entries as they do the language model, and a prior there would
    count ten times over against the phones that were split.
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
