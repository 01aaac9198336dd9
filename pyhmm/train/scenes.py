"""Which scene an utterance is in: given, or hidden and inferred from its aligned frames."""

from collections.abc import Mapping

import numpy as np

from pyhmm.arrays import Floats, Ints, rows_of, sum_rows
from pyhmm.model.model import Model
from pyhmm.search.scorer import Scorer, make_scorer, path_log_likelihoods
from pyhmm.train.speech import Shard, Speech

_NEGLIGIBLE = 1e-4


def scene_posteriors(
    speech: Speech,
    shard: Shard,
    model: Model,
    scorer: Scorer,
    ids: Ints,
    given: Mapping[str, int] | None = None,
) -> Floats:
    """(U, K) along the paths `ids`. An utterance in `given` is certainly in that scene."""
    count, scenes = len(shard.utterances), model.states.num_scenes
    known = np.array([(given or {}).get(utterance, -1) for utterance in shard.utterances])
    scores = np.where(np.arange(scenes) == known[:, None], 0.0, -np.inf)
    scores[known < 0] = np.log(model.states.scene_priors)
    if scenes > 1 and (known < 0).any():
        states = np.where(ids > 0, model.transitions.state_of[ids], -1)
        likes = path_log_likelihoods(scorer, speech.features(shard), states)
        scores += sum_rows(likes, rows_of(shard.offsets), count)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    odds[odds < _NEGLIGIBLE] = 0
    return odds / odds.sum(axis=1, keepdims=True)


def likeliest_scenes(speech: Speech, model: Model, alignment: list[Ints]) -> dict[str, str]:
    """For every utterance that was aligned."""
    scorer, names = make_scorer(model.gaussians, model.states), model.states.scene_names

    def work(shard: Shard) -> dict[str, str]:
        ids = alignment[shard.number]
        best = scene_posteriors(speech, shard, model, scorer, ids).argmax(axis=1)
        paths = shard.split(ids)
        return {u: names[k] for u, k in zip(shard.utterances, best, strict=True) if paths[u].any()}

    return {u: name for part in speech.map(work) for u, name in part.items()}
