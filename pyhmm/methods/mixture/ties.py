"""Re-estimating a_ij. A transition is a node, and all the ways into it share its probability."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of
from pyhmm.methods.mixture.phones import PhoneHmm, topologies_of
from pyhmm.model.transitions import Transitions


class TiedTransitions:
    """Charges each node's probability as it is left, not as it is entered.

    Every path keeps its probability. But nothing is then charged in a non-emitting node, whose
    costs are built into the training graphs, so those serve for all iterations. `start` is in this
    form, and `final` turns it back.
    """

    def __init__(self, hmms: Sequence[PhoneHmm], slots: Ints) -> None:
        self._hmms = hmms
        free = [replace(hmm, probabilities=np.ones_like(hmm.probabilities)) for hmm in hmms]
        self._bare = Transitions.with_topologies(topologies_of(free), slots)
        self._edges = offsets_of([len(hmm.probabilities) for hmm in hmms])
        bases = np.zeros(max(self._bare.topologies) + 1, np.int64)
        for hmm, base in zip(hmms, self._edges, strict=False):
            bases[list(hmm.phones)] = base
        # For each transition id from 1, its place among the transitions of all the HMMs.
        self._arc_of = (bases[self._bare.phone_of] + self._bare.pdf_class_of)[1:]
        self.start = self._charging([hmm.probabilities for hmm in hmms])

    def updated(self, id_counts: Floats) -> Transitions:
        """Baum-Welch's new a_ij, from counts by transition id."""
        counts = np.split(np.bincount(self._arc_of, id_counts[1:]), self._edges[1:-1])
        probabilities = [
            hmm.shape.normalised(own + 1e-6 * hmm.probabilities)  # without frames, as they were
            for hmm, own in zip(self._hmms, counts, strict=True)
        ]
        return self._charging(probabilities)

    def final(self, trained: Transitions) -> Transitions:
        """In the usual form, with the same transition ids."""
        probabilities = np.zeros(self._edges[-1])
        probabilities[self._arc_of] = np.exp(trained.log_probs[1:])
        pairs = zip(self._hmms, np.split(probabilities, self._edges[1:-1]), strict=True)
        hmms = [replace(hmm, probabilities=own) for hmm, own in pairs]
        return Transitions.with_topologies(topologies_of(hmms), trained.slots)

    def _charging(self, probabilities: Sequence[Floats]) -> Transitions:
        by_id = np.concatenate(probabilities)[self._arc_of]
        return self._bare.with_log_probs(np.log(np.append(1, by_id)))
