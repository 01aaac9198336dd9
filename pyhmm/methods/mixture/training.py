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
from pyhmm.methods.mixture.starts import context_classes, dealt_out, unimodal_start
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
    components: int = 25
    full: bool = True
    states: int | None = None  # of every phone; by default from its durations
    form: str = "mixture"
    from_triphones: bool = False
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
    borrowed = options.borrowed
    groups = range(len(speech.lang.phone_sets))
    states = [borrowed[g].shape.states if g in borrowed else options.states for g in groups]
    hmms = unimodal_start(speech, source, alignment, states, options.full)
    steps = _Steps(speech, source, options)
    if options.components == 1 and not borrowed:
        return steps.train(hmms, options.unimodal_iterations + options.iterations)
    unimodal = steps.train(hmms, options.unimodal_iterations)
    hmms = with_parameters_of(unimodal.model, hmms)
    if options.form == "triphones":
        return steps.triphones(hmms, unimodal)[0]
    if options.from_triphones:
        mixtures = [
            _commonest(hmm, options.components) for hmm in steps.triphones(hmms, unimodal)[1]
        ]
    else:
        mixtures = steps.from_tokens(hmms, unimodal)
    for group, hmm in borrowed.items():
        mixtures[group] = replace(hmm, phones=hmms[group].phones)
    anchors = [hmm.repeated(options.components) for hmm in hmms]
    if options.form == "branches":
        mixtures, anchors = ([hmm.as_branches() for hmm in each] for each in (mixtures, anchors))
    return steps.train(mixtures, options.iterations, anchors)


@dataclass(frozen=True)
class _Steps:
    speech: TranscribedSpeech
    source: Model
    options: MixtureOptions

    def train(
        self,
        hmms: Sequence[PhoneHmm],
        iterations: int,
        anchors: Sequence[PhoneHmm] = (),
        classes: ContextClasses | None = None,
    ) -> Trained:
        """Baum-Welch. `anchors` have the shapes of `hmms`, and the parameters of the prior."""
        model = to_model(hmms, self.source, classes)
        options = self.options
        anchor = to_model(anchors, self.source, classes) if anchors else model
        prior = Statistics.of_prior(anchor, options.prior if anchors else 0)
        prior.weight_counts[:] = 0
        ties = TiedTransitions(hmms, model.transitions.slots)

        def revise(model: Model, stats: Statistics) -> Model:
            stats.add(prior)
            return update(model, stats, options.update).with_transitions(
                ties.updated(stats.id_counts)
            )

        fixed = Schedule(
            iterations + 1, frozenset(), len(model.gaussians), 1, baum_welch=iterations
        )
        schedule = replace(
            fixed,
            align=options.align.unscaled(),
            update=options.update,
            revise=revise,
            checkpoints=options.checkpoints,
        )
        unaligned: Alignment = [np.zeros(s.offsets[-1], np.int32) for s in self.speech.shards]
        trained = reestimate(self.speech, model.with_transitions(ties.start), unaligned, schedule)
        return replace(
            trained, model=trained.model.with_transitions(ties.final(trained.model.transitions))
        )

    def from_tokens(self, hmms: Sequence[PhoneHmm], unimodal: Trained) -> list[PhoneHmm]:
        count = self.options.components

        def deal(shard: Shard, triphones: Ints) -> Ints:
            return np.random.default_rng(shard.number).integers(count, size=len(triphones))

        return dealt_out(self.speech, unimodal.model, hmms, unimodal.alignment, deal, count, 0)

    def triphones(
        self, hmms: Sequence[PhoneHmm], unimodal: Trained
    ) -> tuple[Trained, list[PhoneHmm]]:
        """The baseline, and its means as components that are weighted by their frames."""
        speech = self.speech
        options = self.options
        classes = context_classes(
            hmms, math.ceil(math.sqrt(options.components)), speech.lang.silence
        )
        count = classes.count**2
        inputs = (speech, unimodal.model, hmms, unimodal.alignment)
        start = dealt_out(*inputs, lambda _, t: classes.of(t), count, options.prior)
        trained = self.train(start, options.iterations, [h.repeated(count) for h in hmms], classes)
        found = with_parameters_of(trained.model, start)
        return trained, [
            replace(new, weights=old.weights) for new, old in zip(found, start, strict=True)
        ]


def _commonest(hmm: PhoneHmm, count: int) -> PhoneHmm:
    kept = np.argsort(-hmm.weights.sum(axis=0), kind="stable")[:count]
    weights = hmm.weights[:, kept] / hmm.weights[:, kept].sum(axis=1, keepdims=True)
    return replace(hmm, weights=weights, means=hmm.means[:, kept])
