"""Which scene an utterance is in: given, or hidden and inferred from its aligned frames."""

from collections.abc import Callable, Mapping

import numpy as np

from pyhmm.arrays import Floats, Ints, rows_of, sum_rows
from pyhmm.model.model import Model
from pyhmm.search.scorer import Scorer, make_scorer, path_log_likelihoods
from pyhmm.train.speech import Shard, TranscribedSpeech

_NEGLIGIBLE = 1e-4


def scene_posteriors(
    speech: TranscribedSpeech,
    shard: Shard,
    model: Model,
    scorer: Scorer,
    ids: Ints,
    given: Mapping[str, int] | None = None,
) -> Floats:
    """(U, K) each scene's prior times its likelihood along the (T,) alignment `ids`, normalised.

    An utterance in `given` is certainly in that scene.
    """
    count = len(shard.utterances)
    scenes = model.states.num_scenes
    known = np.array([(given or {}).get(utterance, -1) for utterance in shard.utterances])
    scores = np.where(np.arange(scenes) == known[:, None], 0.0, -np.inf)
    scores[known < 0] = np.log(model.states.scene_priors)
    if scenes > 1 and (known < 0).any():
        states = np.where(ids > 0, model.transitions.state_of[ids], -1)
        by_state = np.argsort(states, kind="stable")  # a block of frames then needs one state
        likes = path_log_likelihoods(scorer, speech.features(shard)[by_state], states[by_state])
        scores += sum_rows(likes, rows_of(shard.offsets)[by_state], count)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    odds[odds < _NEGLIGIBLE] = 0
    return odds / odds.sum(axis=1, keepdims=True)


def likeliest_scenes(
    speech: TranscribedSpeech, model: Model, alignment: list[Ints]
) -> dict[str, str]:
    """For every utterance that was aligned."""
    names = model.states.scene_names
    found: dict[str, str] = {}
    for shard, posteriors in zip(
        speech.shards, all_scene_posteriors(speech, model, alignment), strict=True
    ):
        paths = shard.split(alignment[shard.number])
        best = posteriors.argmax(axis=1)
        found |= {
            u: names[k] for u, k in zip(shard.utterances, best, strict=True) if paths[u].any()
        }
    return found


def all_scene_posteriors(
    speech: TranscribedSpeech, model: Model, alignment: list[Ints]
) -> list[Floats]:
    """Each shard's (U, K)."""
    if model.states.num_scenes == 1:
        return [np.ones((len(shard.utterances), 1)) for shard in speech.shards]
    return list(speech.run(_weigh_scenes, model, alignment))


def _weigh_scenes(
    speech: TranscribedSpeech, model: Model, alignment: list[Ints]
) -> Callable[[Shard], Floats]:
    scorer = make_scorer(model.gaussians, model.states)
    return lambda shard: scene_posteriors(speech, shard, model, scorer, alignment[shard.number])
