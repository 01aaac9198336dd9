"""Training a net with a path for each environment, which the search holds over an utterance.

Paths that are trained apart each see a fraction of the speakers. So one net is first trained on
everybody, with each environment's features transformed to suit it. Every path then starts as that
net, transformed back, and moves toward its own speech as far as it has any (MAP).

The paths are the model's scenes: a state holds the Gaussians of all of them, and each scene gives
its weight to its own. Every search therefore keeps to one environment without knowing of nets.
"""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pyhmm.arrays import Floats, as_float32
from pyhmm.methods.sss.environments import Environments, best_transform, statistics_by_group
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.train.adaptation.fmllr import FmllrStatistics
from pyhmm.train.alignment import Alignment
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.statistics import Statistics
from pyhmm.train.trainer import Schedule, Trained, reestimate, statistics
from pyhmm.train.update import UpdateOptions, update

_TRANSFORM_PASSES = 3
_SWEEPS = 40  # over a transform's rows
_SHARE_APART = 0.2  # of the iterations: the last ones, in which the paths are trained apart
_PRIOR_FRAMES = 30.0  # that hold each of a path's Gaussians to the common net's
_FOREIGN_WEIGHT = 0.1  # of another path's Gaussian, against the path's own
_LONGEST_NAME = 80
_RELATIONS = {"<=": "to", ">=": "from", "<": "below", ">": "above", "!=": "not"}


def train_held_paths(
    speech: TranscribedSpeech,
    model: Model,
    alignment: Alignment,
    environments: Environments,
    schedule: Schedule,
) -> Trained:
    """From a single-path `model` of one Gaussian a state.

    The two stages together have the schedule's iterations, and all the paths its Gaussians.
    """
    together, apart = _stages(schedule, environments)
    for _ in range(_TRANSFORM_PASSES):
        transforms = _transforms(speech, model, alignment, environments)
        normalised = _transformed(speech, environments, transforms)
        model = update(model, statistics(normalised, model, alignment), schedule.update)
    common = reestimate(normalised, model, alignment, together)

    paths = unfold(common.model, transforms, _scene_names(environments), speech.lang.silence)
    prior = Statistics.of_prior(paths, _PRIOR_FRAMES)
    options = replace(schedule.update, variance_prior=0)  # the prior's are smoothed already

    def toward_own_speech(model: Model, stats: Statistics) -> Model:
        total = Statistics(*(own + common for own, common in zip(stats, prior, strict=True)))
        return update(model, total, options)

    return reestimate(speech, paths, common.alignment, replace(apart, revise=toward_own_speech))


def unfold(
    model: Model, transforms: Floats, names: tuple[str, ...], silence: Collection[int]
) -> Model:
    """A scene for each of K (D, D + 1) transforms, with the Gaussians that it maps to the model's.

    Silence gets those of all K alike, so that a pause says nothing about the environment.
    """
    count = len(transforms)
    pool = model.gaussians
    inverses = np.linalg.inv(transforms[:, :, :-1])
    means = np.einsum("kde,kge->gkd", inverses, pool.means - transforms[:, None, :, -1])
    variances = np.einsum("kde,ge->gkd", inverses**2, pool.variances)
    copies = Gaussians.unshared(means.reshape(-1, pool.dim), variances.reshape(-1, pool.dim))

    # Each component becomes K in a row, one for each path.
    states = model.states.with_scenes(names)
    is_silent = np.isin(np.arange(len(states)), model.transitions.states_in(silence))
    shares = np.tile(np.where(np.eye(count), 1, _FOREIGN_WEIGHT), len(states.gaussians))
    shares[:, is_silent[states.owners].repeat(count)] = 1
    states = replace(
        states,
        offsets=count * states.offsets,
        gaussians=(count * states.gaussians[:, None] + np.arange(count)).ravel(),
        weights=states.weights.repeat(count, axis=1) * shares,
        tied_to=np.where(is_silent, 0, states.tied_to),
    )
    states = replace(states, weights=states.normalised(states.weights))
    return replace(model, gaussians=copies, states=states)


def _stages(schedule: Schedule, environments: Environments) -> tuple[Schedule, Schedule]:
    """The schedule of the common net, and that of the paths."""
    last = int(np.ceil(_SHARE_APART * (schedule.iterations - 1)))
    first = schedule.iterations - 1 - last
    together = replace(
        schedule,
        iterations=first + 1,
        gaussians=schedule.gaussians // len(environments),
        baum_welch=max(schedule.baum_welch - last, 0),
    )
    apart = replace(
        schedule,
        iterations=last + 1,
        realign=frozenset(iteration - first for iteration in schedule.realign),
        gaussians=0,  # none are added
        update=UpdateOptions(min_count=0),  # and none dropped, since each has its prior
        tags=environments.of_utterance,
        tagged_until=last,
    )
    return together, apart


def _transforms(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, environments: Environments
) -> Floats:
    """(K, D, D + 1) for each environment, the transform of its features that suits the model."""
    count = len(environments)
    stats = statistics_by_group(speech, model, alignment, environments.of_utterance, count)
    by_environment = (FmllrStatistics(*own) for own in zip(*stats, strict=True))
    return np.array([best_transform(own, _SWEEPS) for own in by_environment])


def _transformed(
    speech: TranscribedSpeech, environments: Environments, transforms: Floats
) -> TranscribedSpeech:
    """Each utterance through its environment's transform, after its speaker's if it has one."""
    given = speech.source.transforms
    dim = transforms.shape[1]

    def composed(speaker: str, utterance: str) -> Floats:
        transform = transforms[environments.of_utterance[utterance]]
        before = given.get(speaker, given.get(utterance, np.eye(dim, dim + 1)))
        return as_float32(transform @ np.vstack([before, np.eye(dim + 1)[-1]]))

    found = {}
    for speaker, utterances in speech.data.utterances_of.items():
        is_uniform = len({environments.of_utterance[u] for u in utterances}) == 1
        if is_uniform and (speaker in given or not given):
            found[speaker] = composed(speaker, utterances[0])
        else:
            found |= {u: composed(speaker, u) for u in utterances}
    return speech.with_source(speech.source.with_transforms(found))


def _scene_names(environments: Environments) -> tuple[str, ...]:
    """Such as "1_age_to_15_and_not_gender_m". They become folders in exports."""
    names = []
    for number, description in enumerate(environments.descriptions, 1):
        words = re.findall(r"[<>!]=|[<>]|[\w.+-]+", description)
        name = "_".join([str(number), *(_RELATIONS.get(word, word) for word in words)])
        names.append(name[:_LONGEST_NAME])
    return tuple(names)
