"""Passes of the common trainer over phonemic HMMs, with the paper's ties kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.methods.mixture.phones import ContextClasses, PhoneHmm, to_model, with_parameters_of
from pyhmm.methods.mixture.sharing import shared
from pyhmm.methods.mixture.ties import TiedTransitions
from pyhmm.methods.mixture.tokens import align_within_tokens
from pyhmm.model.model import Model
from pyhmm.train.alignment import Alignment, AlignOptions
from pyhmm.train.checkpoints import Checkpoints
from pyhmm.train.mixup import grow_to
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.statistics import Statistics
from pyhmm.train.trainer import Schedule, Trained, reestimate
from pyhmm.train.update import UpdateOptions, update

_FRAMES_A_COMPONENT = 20  # a transition with fewer is not split further
_ITERATIONS_A_DOUBLING = 4


@dataclass(frozen=True)
class PassOptions:
    sharing: str  # one of `sharing.SHARINGS`
    variance_prior: float  # frames of the pooled covariance that are added to each
    mean_prior: float  # frames that hold each mean to its transition's unimodal one
    max_iterations: int  # of Baum-Welch
    min_gain: float  # in log-likelihood a frame, below which Baum-Welch stops
    align: AlignOptions = field(default_factory=AlignOptions)
    checkpoints: Checkpoints | None = None


@dataclass(frozen=True)
class Passes:
    """Each kind of pass starts from the HMMs that it is given."""

    speech: TranscribedSpeech
    source: Model
    alignment: Alignment  # by `source`
    options: PassOptions

    def unimodal_within_tokens(self, hmms: Sequence[PhoneHmm], iterations: int) -> Trained:
        """Viterbi training that leaves the tokens' edges where the source has them."""
        model, ties = self._start(hmms)
        for _ in range(iterations):
            trained = self._along_tokens(model, ties, centres=None, iterations=1)
            model = trained.model
        return _untied(trained, ties)

    def unimodal_baum_welch(self, hmms: Sequence[PhoneHmm], iterations: int) -> Trained:
        """The paper's way, which is free to move those edges."""
        model, ties = self._start(hmms)
        schedule = self._schedule(ties, centres=None, iterations=iterations)
        return self._over_all_paths(model, ties, schedule)

    def baum_welch(
        self,
        hmms: Sequence[PhoneHmm],
        unimodal: Sequence[PhoneHmm],
        classes: ContextClasses | None = None,
    ) -> Trained:
        """Re-estimate all the parameters on whole utterances. `unimodal` holds the means."""
        model, ties = self._start(hmms, classes)
        return self._until_converged(model, ties, _centres(unimodal))

    def split_then_baum_welch(
        self, hmms: Sequence[PhoneHmm], unimodal: Trained, count: int
    ) -> Trained:
        """Double each transition's components, up to `count` or as far as its frames allow.

        `unimodal` is `hmms` after training.
        """
        hmms = with_parameters_of(unimodal.model, hmms)
        model, ties = self._start(hmms)
        centres = _centres(hmms)
        occupancies = unimodal.occupancies
        size = 1
        while size < count:
            size = min(2 * size, count)
            sizes = np.minimum(size, occupancies // _FRAMES_A_COMPONENT).astype(np.int64)
            model = shared(grow_to(model, sizes, occupancies), self.options.sharing)
            trained = self._along_tokens(model, ties, centres, _ITERATIONS_A_DOUBLING)
            model = trained.model
            occupancies = trained.occupancies
        return self._until_converged(model, ties, centres)

    def _start(
        self, hmms: Sequence[PhoneHmm], classes: ContextClasses | None = None
    ) -> tuple[Model, TiedTransitions]:
        model = to_model(hmms, self.source, classes)
        states_a_transition = classes.count**2 if classes else hmms[0].shape.branches
        model = shared(model, self.options.sharing, states_a_transition)
        ties = TiedTransitions(hmms, model.transitions.slots)
        return model.with_transitions(ties.start), ties

    def _along_tokens(
        self, model: Model, ties: TiedTransitions, centres: Floats | None, iterations: int
    ) -> Trained:
        """Align once, then iterate on that alignment, which costs little."""
        paths = align_within_tokens(self.speech, model, self.source, self.alignment)
        return reestimate(self.speech, model, paths, self._schedule(ties, centres, iterations))

    def _until_converged(self, model: Model, ties: TiedTransitions, centres: Floats) -> Trained:
        schedule = self._schedule(ties, centres, self.options.max_iterations)
        return self._over_all_paths(model, ties, replace(schedule, min_gain=self.options.min_gain))

    def _over_all_paths(self, model: Model, ties: TiedTransitions, schedule: Schedule) -> Trained:
        schedule = replace(schedule, baum_welch=schedule.iterations - 1)
        unaligned: Alignment = [np.zeros(s.num_frames, np.int32) for s in self.speech.shards]
        return _untied(reestimate(self.speech, model, unaligned, schedule), ties)

    def _schedule(self, ties: TiedTransitions, centres: Floats | None, iterations: int) -> Schedule:
        options = self.options
        updating = UpdateOptions(variance_prior=options.variance_prior, min_count=0)

        def revise(model: Model, stats: Statistics) -> Model:
            if centres is not None:
                stats.add(_mean_prior(model, centres, options.mean_prior))
            return update(model, stats, updating).with_transitions(ties.updated(stats.id_counts))

        return Schedule(
            iterations=iterations + 1,  # the first that is not run
            realign=frozenset(),
            gaussians=0,  # no mixing up
            grow_until=1,
            align=options.align.unscaled(),
            update=updating,
            revise=revise,
            checkpoints=options.checkpoints,
        )


def _untied(trained: Trained, ties: TiedTransitions) -> Trained:
    model = trained.model
    return replace(trained, model=model.with_transitions(ties.final(model.transitions)))


def _centres(unimodal: Sequence[PhoneHmm]) -> Floats:
    """(A, D) the mean of every transition of every phone."""
    return np.concatenate([hmm.means[:, 0] for hmm in unimodal])


def _mean_prior(model: Model, centres: Floats, frames: float) -> Statistics:
    """As if each component had emitted so many frames about its transition's centre."""
    states = model.states
    states_a_transition = len(states) // len(centres)
    means = np.empty_like(model.gaussians.means)
    means[states.gaussians] = centres[states.owners // states_a_transition]
    centred = replace(model, gaussians=replace(model.gaussians, means=means))
    prior = Statistics.of_prior(centred, frames)
    prior.weight_counts[:] = 0
    return prior
