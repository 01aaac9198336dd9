"""Section 2.1: phone recognition of held-out speech, and its errors phone by phone."""

from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, rows_of
from pyhmm.graph.phones import phone_loop
from pyhmm.methods.duration.tokens import Tokens
from pyhmm.model.model import Model
from pyhmm.scoring.counts import aligned_pairs
from pyhmm.search.align import align
from pyhmm.search.multiplex import SceneSearch
from pyhmm.search.scorer import make_scorer
from pyhmm.search.trellis import Pruning
from pyhmm.train.contexts import phone_tokens


@dataclass(frozen=True)
class Outcome:
    """How one model did. A group is a phone in all its word positions."""

    correct: Bools  # (N,) whether each token was recognised
    errors: Ints  # (U, groups) tokens that were missed, and insertions


@dataclass(frozen=True)
class PhoneTest:
    """Held-out tokens, and how to recognise their speech."""

    tokens: Tokens
    pairs: Floats  # the bigram's counts
    group_of: Ints  # by phone; -1 for silence, which is not scored
    pruning: Pruning

    def run(self, model: Model) -> Outcome:
        """Recognise with a loop of phones under the bigram, and compare with the tokens."""
        graph, start = phone_loop(self.pairs, model, model.scales)
        scorer = make_scorer(model.gaussians, model.states)
        speech = self.tokens.speech
        scenes = SceneSearch(model.states.scene_priors) if model.states.num_scenes > 1 else None
        correct = np.zeros(len(self.tokens.lengths), bool)
        errors = []
        for shard in speech.shards:
            ids = align(
                graph=graph,
                starts=np.full(len(shard.utterances), start),
                scorer=scorer,
                features=speech.features(shard),
                offsets=shard.offsets,
                pruning=self.pruning,
                retry_beam=0,
                scenes=scenes,
            ).ids
            triphones, edges = phone_tokens(ids, shard.offsets, model.transitions)
            heard = triphones[:, 1]
            heard_in = rows_of(shard.offsets)[edges[:-1]]  # utterances
            said_in = self.tokens.utterances(shard)
            places = np.arange(len(correct))[self.tokens.span(shard)]
            for u in range(len(shard.utterances)):
                errors.append(self._compare(places[said_in == u], heard[heard_in == u], correct))
        return Outcome(correct, np.array(errors))

    def _compare(self, places: Ints, heard: Ints, correct: Bools) -> Ints:
        """One utterance's errors by group. Marks those of its tokens that were recognised.

        `places` are the numbers of its tokens, and `heard` the phones that were recognised.
        """
        errors = np.zeros(self.group_of.max() + 1, np.int64)
        said = self.group_of[self.tokens.phones[places]]
        heard = self.group_of[heard]
        if not self.tokens.phones[places].any():  # its transcript could not be aligned
            return errors
        reference = tuple(map(str, said[said >= 0].tolist()))
        hypothesis = tuple(map(str, heard[heard >= 0].tolist()))
        remaining = iter(places[said >= 0])
        for wanted, found in aligned_pairs(reference, hypothesis):
            if wanted:
                correct[next(remaining)] = wanted == found
            errors[int(wanted or found)] += wanted != found  # an insertion is the inserted phone's
        return errors
