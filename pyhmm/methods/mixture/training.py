"""From any aligned model to phonemic mixture HMMs, or to their generalised-triphone baseline."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.methods.mixture.passes import Passes
from pyhmm.methods.mixture.phones import PhoneHmm, with_parameters_of
from pyhmm.methods.mixture.starts import context_classes, partitioned_means, unimodal_start
from pyhmm.train.speech import Shard
from pyhmm.train.trainer import Trained

FORMS = ("mixture", "branches", "triphones")
STARTS = ("split", "tokens", "triphone")


@dataclass(frozen=True)
class MixtureOptions:
    components: int  # the paper's M
    full: bool  # covariances; or else diagonal
    states: int | None  # of every phone; or else from its durations
    form: str  # "mixture" is figure 1(a), "branches" is 1(b), and "triphones" the baseline
    start: str  # one of STARTS
    unimodal_iterations: int
    borrowed: Mapping[int, PhoneHmm] = field(default_factory=dict)  # another speaker's, by group


def train_mixtures(passes: Passes, options: MixtureOptions) -> Trained:
    """Train unimodal HMMs, start the mixtures from them (section III-C), and train those.

    The source of `passes` lends only its phone boundaries and its front end.
    """
    borrowed = options.borrowed
    count = options.components
    groups = range(len(passes.speech.lang.phone_sets))
    states = [borrowed[g].shape.states if g in borrowed else options.states for g in groups]
    hmms = unimodal_start(passes.speech, passes.source, passes.alignment, states, options.full)
    if options.start == "split":
        unimodal = passes.unimodal_within_tokens(hmms, options.unimodal_iterations)
        return passes.split_then_baum_welch(hmms, unimodal, count)

    unimodal = passes.unimodal_baum_welch(hmms, options.unimodal_iterations)
    hmms = with_parameters_of(unimodal.model, hmms)
    if count == 1 and not borrowed:
        return passes.baum_welch(hmms, unimodal=hmms)
    if options.form == "triphones":
        baseline, _ = _generalised_triphones(passes, unimodal, hmms, count)
        return baseline

    if options.start == "triphone":
        mixtures = _from_triphones(passes, unimodal, hmms, count)
    else:
        mixtures = _from_tokens(passes, unimodal, hmms, count)
    for group, hmm in borrowed.items():
        mixtures[group] = replace(hmm, phones=hmms[group].phones)
    if options.form == "branches":
        mixtures = [hmm.as_branches() for hmm in mixtures]
    return passes.baum_welch(mixtures, unimodal=hmms)


def _from_triphones(
    passes: Passes, unimodal: Trained, hmms: Sequence[PhoneHmm], count: int
) -> list[PhoneHmm]:
    """The first initialisation: the means of the generalised triphones."""
    _, as_mixtures = _generalised_triphones(passes, unimodal, hmms, count)
    return [_heaviest(hmm, count) for hmm in as_mixtures]


def _from_tokens(
    passes: Passes, unimodal: Trained, hmms: Sequence[PhoneHmm], count: int
) -> list[PhoneHmm]:
    """The third initialisation: each token goes to a component at random."""

    def at_random(shard: Shard, triphones: Ints) -> Ints:
        return np.random.default_rng(shard.number).integers(count, size=len(triphones))

    return partitioned_means(unimodal, hmms, assign=at_random, count=count, prior=0)


def _generalised_triphones(
    passes: Passes, unimodal: Trained, hmms: Sequence[PhoneHmm], count: int
) -> tuple[Trained, list[PhoneHmm]]:
    """Section III-B's baseline, and its means as components weighted by their frames."""
    per_side = math.ceil(math.sqrt(count))
    classes = context_classes(hmms, per_side, passes.speech.lang.silence)
    start = partitioned_means(
        unimodal,
        hmms,
        assign=lambda _, triphones: classes.of(triphones),
        count=per_side**2,
        prior=passes.options.mean_prior,
    )
    trained = passes.baum_welch(start, unimodal=hmms, classes=classes)
    pairs = zip(with_parameters_of(trained.model, start), start, strict=True)
    return trained, [replace(new, weights=old.weights) for new, old in pairs]


def _heaviest(hmm: PhoneHmm, count: int) -> PhoneHmm:
    """With only its `count` heaviest components, for an M that is not a square."""
    kept = np.argsort(-hmm.weights.sum(axis=0), kind="stable")[:count]
    weights = hmm.weights[:, kept] / hmm.weights[:, kept].sum(axis=1, keepdims=True)
    return replace(hmm, weights=weights, means=hmm.means[:, kept])
