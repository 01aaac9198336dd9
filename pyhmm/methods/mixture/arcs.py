"""HMMs that emit on their A transitions (section II), as topologies that emit in their nodes.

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
    """The transitions with a_ij > 0: self-loops, steps and one-state skips.

    Each is one pdf class, or `branches` parallel ones as in figure 1(b).
    """

    states: int  # the paper's N
    branches: int = 1

    @cached_property
    def ends(self) -> Ints:
        """(A, 2) the states that each pdf class leaves and enters."""
        last = self.states - 1
        pairs = [(i, j) for i in range(last) for j in range(i, min(i + 2, last) + 1)]
        return np.repeat(pairs, self.branches, axis=0)

    @property
    def sources(self) -> Ints:
        return self.ends[:, 0]

    @property
    def targets(self) -> Ints:
        return self.ends[:, 1]

    def normalised(self, counts: Floats) -> Floats:
        """(A,) counts to the probability of each among those that leave its state."""
        sources = self.sources
        shares = (counts + 1e-9) / np.bincount(sources, counts + 1e-9)[sources]
        shares = np.maximum(shares, _LEAST_PROBABILITY)
        return shares / np.bincount(sources, shares)[sources]

    def topology(self, probabilities: Floats) -> Topology:
        """Each transition is a node, which leads on to those that leave the state it enters.

        `probabilities` (A,) are the a_ij. Branches would need the square of their number in arcs,
        so they meet in junctions: non-emitting nodes, one for each state. Without branches the only
        junction is the entry.
        """
        last = self.states - 1
        junctions = 1 if self.branches == 1 else last
        final = junctions + len(self.ends)

        def arcs_from(state: int) -> tuple[tuple[int, float], ...]:
            own = np.flatnonzero(self.sources == state).tolist()
            return tuple((junctions + arc, float(probabilities[arc])) for arc in own)

        def arcs_after_entering(state: int) -> tuple[tuple[int, float], ...]:
            if state == last:
                return ((final, 1.0),)
            return arcs_from(state) if self.branches == 1 else ((state, 1.0),)

        onward = [arcs_after_entering(state) for state in range(self.states)]
        return (
            *(TopologyNode(NON_EMITTING, arcs_from(state)) for state in range(junctions)),
            *(TopologyNode(arc, onward[target]) for arc, target in enumerate(self.targets)),
            TopologyNode(NON_EMITTING, ()),
        )


def read_topology(topology: Topology) -> tuple[ArcShape, Floats] | None:
    """The shape and probabilities that gave a topology without branches, if any did."""
    # N states have 3N - 4 transitions, and the topology has an entry and a final node besides.
    shape = ArcShape(states=max((len(topology) + 2) // 3, 2))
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
    median, short = np.percentile(lengths, [50, 2])  # with skips, a frame can pass two states
    return int(np.clip(1 + min(median // 2, 2 * short), FEWEST_STATES, MOST_STATES))
