"""The loop that every kind of training shares: align, accumulate, update, mix up."""

import logging
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, as_int32
from pyhmm.errors import InputError
from pyhmm.model.model import Model
from pyhmm.model.store import model_digest
from pyhmm.parallel import progress
from pyhmm.train.adaptation.scenes import fit_scene_transforms
from pyhmm.train.alignment import Alignment, AlignOptions, all_paths, best_paths, boosted_scorer
from pyhmm.train.checkpoints import Checkpoints, Progress, load_progress, save_progress
from pyhmm.train.mixup import mix_up
from pyhmm.train.scenes import scene_posteriors
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Occupancy, Statistics, accumulate
from pyhmm.train.update import UpdateOptions, drop_starved, update

log = logging.getLogger(__name__)

# Gives the speech with new features, and the model to suit them: MLLT or fMLLR.
FeatureUpdate = Callable[[TranscribedSpeech, Model, Alignment], tuple[TranscribedSpeech, Model]]


@dataclass(frozen=True)
class Schedule:
    """Iterations count from 1 and stop before `iterations`, as in Kaldi's scripts."""

    iterations: int
    realign: frozenset[int]  # the iterations that align afresh
    gaussians: int  # in all, to mix up to
    grow_until: int  # the last iteration that mixes up
    power: float = 0.25  # a state's Gaussians follow its frames to this power
    baum_welch: int = 0  # so many of the last iterations sum over all paths
    min_gain: float = 0.0  # stop once an iteration adds less log-likelihood a frame; 0 never does
    first_beam: float | None = None  # of the alignment in iteration 1
    tags: Mapping[str, int] | None = None  # utterances' scenes, which are otherwise hidden
    tagged_until: int = 0  # the last iteration that uses `tags`
    align: AlignOptions = field(default_factory=AlignOptions)
    update: UpdateOptions = field(default_factory=UpdateOptions)
    revise: Callable[[Model, Statistics], Model] | None = None  # in place of the usual update
    transform: FeatureUpdate | None = None  # at the iterations in `transform_at`
    transform_at: frozenset[int] = frozenset()
    scene_transforms_at: frozenset[int] = frozenset()  # iterations that fit the scenes' transforms
    checkpoints: Checkpoints | None = None


@dataclass(frozen=True)
class Trained:
    model: Model
    alignment: Alignment
    occupancies: Floats  # (S,) frames
    speech: TranscribedSpeech  # with the features that the model ended on


def reestimate(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, schedule: Schedule
) -> Trained:
    """Expectation-maximisation. Viterbi iterations use `alignment` until they first realign."""
    first_size = len(model.gaussians)
    path = _checkpoint_path(speech, model, alignment, schedule)
    state = Progress(
        iteration=0,
        model=model,
        alignment=alignment,
        transforms={},
        occupancies=np.zeros(0),
        reports=[],
    )
    if path and (earlier := load_progress(path)):
        speech, state = _resumed(speech, earlier, model)
    for _ in progress(range(state.iteration + 1, schedule.iterations), "training"):
        if _has_converged(state, schedule.min_gain):
            break
        speech, state = _iterate(speech, state, schedule, first_size)
        if path:
            save_progress(path, state)
    model = state.model
    alignment = state.alignment
    if schedule.baum_welch:
        alignment = best_paths(speech, model, schedule.align)
    if not state.iteration:
        return finished(speech, model, alignment)
    return Trained(model=model, alignment=alignment, occupancies=state.occupancies, speech=speech)


def _has_converged(state: Progress, min_gain: float) -> bool:
    if not min_gain or len(state.likelihoods) < 2:
        return False
    return state.likelihoods[-1] - state.likelihoods[-2] < min_gain


def _iterate(
    speech: TranscribedSpeech, state: Progress, schedule: Schedule, first_size: int
) -> tuple[TranscribedSpeech, Progress]:
    """`first_size` is the number of Gaussians before the first iteration."""
    iteration = state.iteration + 1
    model = state.model
    alignment = state.alignment
    options = schedule.align
    if iteration == 1 and schedule.first_beam is not None:
        options = replace(options, beam=schedule.first_beam)
    is_baum_welch = iteration >= schedule.iterations - schedule.baum_welch
    needs_alignment = not is_baum_welch or model.states.num_scenes > 1  # it tells the scenes
    if iteration in schedule.realign and needs_alignment:
        alignment = best_paths(speech, model, options)
    if schedule.transform and iteration in schedule.transform_at:
        speech, model = schedule.transform(speech, model, alignment)
    tags = schedule.tags if iteration <= schedule.tagged_until else None
    if iteration in schedule.scene_transforms_at:
        model = fit_scene_transforms(speech, model, alignment, tags)
    stats = statistics(speech, model, alignment, tags, summing=options if is_baum_welch else None)
    average = stats.log_likelihood[0] / stats.frames
    size = f"{len(model.gaussians)} Gaussians"
    fit = f"log-likelihood {average:.4f} a frame over {stats.frames:.0f} frames"
    report = f"iteration {iteration}: {size}, {fit}"
    log.debug("%s", report)

    occupancies = state_occupancies(model, stats)
    if schedule.revise:
        model = schedule.revise(model, stats)
    else:
        model = update(model, stats, schedule.update)
    model = drop_starved(model, stats.counts, schedule.update.min_count)
    if iteration < schedule.iterations - 1:  # the last split would never be trained
        grown = min(iteration / min(schedule.grow_until, schedule.iterations - 2), 1)
        target = round(first_size + grown * (schedule.gaussians - first_size))
        model = mix_up(model, occupancies, target, schedule.power)
    return speech, Progress(
        iteration=iteration,
        model=model,
        alignment=alignment,
        transforms=dict(speech.source.transforms),
        occupancies=occupancies,
        reports=[*state.reports, report],
        likelihoods=(*state.likelihoods, float(average)),
    )


def _checkpoint_path(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, schedule: Schedule
) -> Path | None:
    if schedule.checkpoints is None:
        return None
    paths = [zlib.crc32(as_int32(ids).data) for ids in alignment]
    plan = schedule.iterations, schedule.gaussians, schedule.tags
    return schedule.checkpoints.path(model_digest(model), speech.digest, paths, plan)


def _resumed(
    speech: TranscribedSpeech, state: Progress, start: Model
) -> tuple[TranscribedSpeech, Progress]:
    log.info("resuming after iteration %d", state.iteration)
    for report in state.reports:
        log.debug("%s", report)
    source = speech.source
    if state.model.front_end != source.front_end:
        source = source.with_front_end(state.model.front_end)
    speech = speech.with_source(source.with_transforms(state.transforms))
    # Kaldi's files group phones that share one topology object, which a checkpoint does not keep.
    transitions = start.transitions.with_log_probs(state.model.transitions.log_probs)
    return speech, replace(state, model=state.model.with_transitions(transitions))


def finished(speech: TranscribedSpeech, model: Model, alignment: Alignment) -> Trained:
    """A model that needs no further training, with its alignment."""
    occupancies = state_occupancies(model, statistics(speech, model, alignment))
    return Trained(model=model, alignment=alignment, occupancies=occupancies, speech=speech)


def state_occupancies(model: Model, stats: Statistics) -> Floats:
    """(S,) frames, over all scenes."""
    return model.states.sum_by_state(stats.weight_counts).sum(axis=0)


def statistics(
    speech: TranscribedSpeech,
    model: Model,
    alignment: Alignment,
    tags: Mapping[str, int] | None = None,
    summing: AlignOptions | None = None,
) -> Statistics:
    """Along the alignment, or over all paths if `summing`; then it only tells the scenes."""
    total = speech.total(_accumulate, model, alignment, tags and dict(tags), summing)
    if not total.frames:
        raise InputError("no utterance could be aligned; widen the retry beam", speech.data.path)
    return total


def _accumulate(
    speech: TranscribedSpeech,
    model: Model,
    alignment: Alignment,
    tags: Mapping[str, int] | None,
    summing: AlignOptions | None,
) -> Callable[[Shard], Statistics]:
    # Boosts do not reach the statistics: they apply to states, not to their Gaussians.
    scorer = boosted_scorer(speech, model, summing.boost_silence if summing else 1)

    def occupancy(shard: Shard) -> Occupancy:
        ids = alignment[shard.number]
        if model.states.num_scenes == 1 and not summing:
            return Occupancy.from_alignment(ids)
        shares = scene_posteriors(speech, shard, model, scorer, ids, tags)
        if summing:
            return all_paths(speech, shard, model, scorer, summing.summing_prunings(), shares)
        return Occupancy.in_scenes(ids, shard.offsets, shares)

    return lambda shard: accumulate(model, scorer, speech.features(shard), occupancy(shard))
