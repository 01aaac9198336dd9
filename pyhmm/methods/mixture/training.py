"""From any aligned model to phonemic mixture HMMs, or to their generalised-triphone baseline."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.methods.mixture.phones import (
    ContextClasses,
    PhoneHmm,
    to_model,
    with_parameters_of,
)
from pyhmm.methods.mixture.starts import context_classes, partitioned_means, unimodal_start
from pyhmm.methods.mixture.ties import TiedTransitions
from pyhmm.model.model import Model
from pyhmm.train.alignment import Alignment, AlignOptions
from pyhmm.train.checkpoints import Checkpoints
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Statistics
from pyhmm.train.trainer import Schedule, Trained, reestimate
from pyhmm.train.update import UpdateOptions, update

log = logging.getLogger(__name__)
FORMS = ("mixture", "branches", "triphones")


@dataclass(frozen=True)
class MixtureOptions:
    components: int = 25  # the paper's M
    full: bool = True  # covariances; or else diagonal
    states: int | None = None  # of every phone; by default from its durations
    form: str = "mixture"  # figure 1(a); "branches" is 1(b), and "triphones" the baseline
    from_triphones: bool = False  # start from their means, not from a partition of the tokens
    borrowed: Mapping[int, PhoneHmm] = field(default_factory=dict)  # another speaker's, by group
    iterations: int = 5
    unimodal_iterations: int = 3
    prior: float = 1.0  # frames that hold each mean to its transition's unimodal one
    align: AlignOptions = field(default_factory=AlignOptions)
    update: UpdateOptions = field(default_factory=lambda: UpdateOptions(min_count=0))
    checkpoints: Checkpoints | None = None


def train_mixtures(
    speech: TranscribedSpeech, source: Model, alignment: Alignment, options: MixtureOptions
) -> Trained:
    """Train unimodal HMMs, start the mixtures from them (section III-C), and train those.

    `alignment` is by `source`, which lends only its phone boundaries and its front end.
    """
    steps = _Steps(speech, source, options)
    borrowed = options.borrowed
    groups = range(len(speech.lang.phone_sets))
    states = [borrowed[g].shape.states if g in borrowed else options.states for g in groups]
    hmms = unimodal_start(speech, source, alignment, states, options.full)
    if options.components == 1 and not borrowed:
        return steps.baum_welch(hmms, options.unimodal_iterations + options.iterations)
    unimodal = steps.baum_welch(hmms, options.unimodal_iterations)
    hmms = with_parameters_of(unimodal.model, hmms)
    if options.form == "triphones":
        baseline, _ = steps.triphones(hmms, unimodal)
        return baseline

    if options.from_triphones:
        mixtures = steps.from_triphones(hmms, unimodal)
    else:
        mixtures = steps.from_tokens(hmms, unimodal)
    for group, hmm in borrowed.items():
        mixtures[group] = replace(hmm, phones=hmms[group].phones)

    priors = [hmm.repeated(options.components) for hmm in hmms]
    if options.form == "branches":
        mixtures = [hmm.as_branches() for hmm in mixtures]
        priors = [hmm.as_branches() for hmm in priors]
    return steps.baum_welch(mixtures, options.iterations, priors)


@dataclass(frozen=True)
class _Steps:
    speech: TranscribedSpeech
    source: Model
    options: MixtureOptions

    def baum_welch(
        self,
        hmms: Sequence[PhoneHmm],
        iterations: int,
        priors: Sequence[PhoneHmm] = (),
        classes: ContextClasses | None = None,
    ) -> Trained:
        """Re-estimate all the parameters. `priors` are shaped like `hmms`, and hold their means."""
        model = to_model(hmms, self.source, classes)
        options = self.options
        prior_model = to_model(priors, self.source, classes) if priors else model
        prior = Statistics.of_prior(prior_model, options.prior if priors else 0)
        prior.weight_counts[:] = 0
        ties = TiedTransitions(hmms, model.transitions.slots)

        def revise(model: Model, stats: Statistics) -> Model:
            stats.add(prior)
            transitions = ties.updated(stats.id_counts)
            return update(model, stats, options.update).with_transitions(transitions)

        schedule = Schedule(
            iterations=iterations + 1,  # the first that is not run
            realign=frozenset(),
            gaussians=len(model.gaussians),
            grow_until=1,
            baum_welch=iterations,
            align=options.align.unscaled(),
            update=options.update,
            revise=revise,
            checkpoints=options.checkpoints,
        )
        unaligned: Alignment = [np.zeros(s.offsets[-1], np.int32) for s in self.speech.shards]
        trained = reestimate(self.speech, model.with_transitions(ties.start), unaligned, schedule)
        transitions = ties.final(trained.model.transitions)
        return replace(trained, model=trained.model.with_transitions(transitions))

    def from_triphones(self, hmms: Sequence[PhoneHmm], unimodal: Trained) -> list[PhoneHmm]:
        """The first initialisation: the means of the generalised triphones."""
        _, as_mixtures = self.triphones(hmms, unimodal)
        return [_commonest(hmm, self.options.components) for hmm in as_mixtures]

    def from_tokens(self, hmms: Sequence[PhoneHmm], unimodal: Trained) -> list[PhoneHmm]:
        """The third initialisation: each token goes to a component at random."""
        count = self.options.components

        def at_random(shard: Shard, triphones: Ints) -> Ints:
            return np.random.default_rng(shard.number).integers(count, size=len(triphones))

        return partitioned_means(
            self.speech, unimodal.model, hmms, unimodal.alignment, at_random, count, prior=0
        )

    def triphones(
        self, hmms: Sequence[PhoneHmm], unimodal: Trained
    ) -> tuple[Trained, list[PhoneHmm]]:
        """Section III-B's baseline, and its means as components weighted by their frames."""
        options = self.options
        per_side = math.ceil(math.sqrt(options.components))
        classes = context_classes(hmms, per_side, self.speech.lang.silence)
        start = partitioned_means(
            speech=self.speech,
            unimodal=unimodal.model,
            hmms=hmms,
            alignment=unimodal.alignment,
            assign=lambda _, triphones: classes.of(triphones),
            count=per_side**2,
            prior=options.prior,
        )
        priors = [hmm.repeated(per_side**2) for hmm in hmms]
        trained = self.baum_welch(start, options.iterations, priors, classes)
        found = with_parameters_of(trained.model, start)
        pairs = zip(found, start, strict=True)
        return trained, [replace(new, weights=old.weights) for new, old in pairs]


def _commonest(hmm: PhoneHmm, count: int) -> PhoneHmm:
    """With only its `count` heaviest components, for an M that is not a square."""
    kept = np.argsort(-hmm.weights.sum(axis=0), kind="stable")[:count]
    weights = hmm.weights[:, kept] / hmm.weights[:, kept].sum(axis=1, keepdims=True)
    return replace(hmm, weights=weights, means=hmm.means[:, kept])
