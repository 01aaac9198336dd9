"""Putting each state's epsilon arcs before its emitting ones, in one pass."""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Indices, Ints, as_indices, as_int32
from pyhmm.formats.kaldi.fst import Arcs, Fst
from pyhmm.jit import nonallocating_kernel


class Layout(NamedTuple):
    """The fields of a `Graph` that depend on the order of its arcs."""

    emitting_from: Indices  # (N,)
    labels: Ints  # (A,) as are the rest
    states: Indices
    words: Ints
    costs: Floats
    targets: Indices


def epsilons_first(fst: Fst, state_of: Ints) -> Layout:
    """`state_of` gives the model state of each input label."""
    num_arcs = len(fst.arcs)
    layout = Layout(
        emitting_from=np.empty(fst.num_states, np.uint32),
        labels=np.empty(num_arcs, np.int32),
        states=np.empty(num_arcs, np.uint32),
        words=np.empty(num_arcs, np.int32),
        costs=np.empty(num_arcs, np.float32),
        targets=np.empty(num_arcs, np.uint32),
    )
    arcs = fst.arcs.view()
    arcs.flags.writeable = False  # as those of a file are, so that one compilation serves
    _fill(as_indices(fst.offsets), arcs, as_int32(state_of), layout)
    return layout


@nonallocating_kernel
def _fill(offsets: Indices, arcs: Arcs, state_of: Ints, layout: Layout) -> None:
    at = 0
    for node in range(len(layout.emitting_from)):
        for emitting in range(2):
            layout.emitting_from[node] = at
            for place in range(offsets[node], offsets[node + 1]):
                arc = arcs[place]
                if (arc["ilabel"] > 0) == emitting:
                    layout.labels[at] = arc["ilabel"]
                    layout.states[at] = state_of[arc["ilabel"]]
                    layout.words[at] = arc["olabel"]
                    layout.costs[at] = arc["cost"]
                    layout.targets[at] = arc["target"]
                    at += 1
