"""HMMs that emit on their transitions, as topologies that emit in their nodes.

States count from 0. The last is the next phone's first, so no transition leaves it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.formats.kaldi.topology import NON_EMITTING, Topology, TopologyNode, outline

FEWEST_STATES = 4
MOST_STATES = 10
_LEAST_PROBABILITY = 1e-5


@dataclass(frozen=True)
class ArcShape:
    """Self-loops, steps and one-state skips. Each is a pdf class, or `branches` of them."""

    states: int
    branches: int = 1

    @cached_property
    def ends(self) -> Ints:
        """(A, 2) the states that each pdf class leaves and enters."""
        last = self.states - 1
        pairs = [(i, j) for i in range(last) for j in range(i, min(i + 2, last) + 1)]
        return np.repeat(pairs, self.branches, axis=0)

    def normalised(self, counts: Floats) -> Floats:
        """(A,) counts to the probability of each among those that leave its state."""
        sources = self.ends[:, 0]
        shares = (counts + 1e-9) / np.bincount(sources, counts + 1e-9)[sources]
        shares = np.maximum(shares, _LEAST_PROBABILITY)
        return shares / np.bincount(sources, shares)[sources]

    def topology(self, probabilities: Floats) -> Topology:
        """Each transition is a node, which leads on to those that leave the state it enters.

        Branches would need the square of their number in arcs, so they meet in non-emitting nodes.
        """
        junctions = 1 if self.branches == 1 else self.states - 1
        last = self.states - 1
        final = junctions + len(self.ends)
        leaving = [
            tuple(
                (junctions + int(a), float(probabilities[a]))
                for a in np.flatnonzero(self.ends[:, 0] == i)
            )
            for i in range(last)
        ]
        onward = leaving if self.branches == 1 else [((state, 1.0),) for state in range(last)]
        onward = [*onward, ((final, 1.0),)]
        return (
            *(TopologyNode(NON_EMITTING, arcs) for arcs in leaving[:junctions]),
            *(TopologyNode(arc, onward[end]) for arc, end in enumerate(self.ends[:, 1])),
            TopologyNode(NON_EMITTING, ()),
        )


def read_topology(topology: Topology) -> tuple[ArcShape, Floats] | None:
    """The shape and probabilities that gave a topology without branches, if any did."""
    shape = ArcShape(max((len(topology) + 2) // 3, 2))
    probabilities = np.ones(len(shape.ends))

    if outline(shape.topology(probabilities)) != outline(topology):
        return None
    for target, probability in (arc for node in topology for arc in node.arcs):
        if target <= len(probabilities):
            probabilities[target - 1] = probability
    return shape, probabilities


def states_for(lengths: Ints) -> int:
    """A state for every two frames of the median token, if nearly all tokens then fit."""
    if not len(lengths):
        return FEWEST_STATES
    median, short = np.percentile(lengths, [50, 2])
    return int(np.clip(1 + min(median // 2, 2 * short), FEWEST_STATES, MOST_STATES))
