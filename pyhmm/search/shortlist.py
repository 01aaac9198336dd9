"""Choosing a few scenes for an utterance before its search.

Scenes with transforms each score the Gaussians afresh, so a search in all K costs K times as much
until they are pruned. And pruning judges by the first frames, which are mostly a pause.
"""

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32
from pyhmm.search.scorer import Scorer, log_likelihoods, path_log_likelihoods

_SAMPLED_FRAMES = 64


def shortlist(scorer: Scorer, priors: Floats, features: Floats, count: int) -> Ints:
    """The `count` scenes that best fit a sample of (T, D) features, the best first.

    Each frame is scored in the state that the average scene finds best for it.
    """
    size = min(len(features), _SAMPLED_FRAMES)
    sample = features[np.linspace(0, len(features) - 1, size).astype(int)]
    states = log_likelihoods(_average_scene(scorer, priors), sample)[0].argmax(axis=1)
    by_state = np.argsort(states, kind="stable")
    fits = path_log_likelihoods(scorer, sample[by_state], states[by_state]).sum(axis=0)
    return np.argsort(-(fits + np.log(priors)), kind="stable")[:count]


def _average_scene(scorer: Scorer, priors: Floats) -> Scorer:
    shares = as_float32(priors[None])
    return scorer._replace(
        weights=shares @ scorer.weights,
        transforms=np.tensordot(shares, scorer.transforms, 1),
        log_jacobians=np.zeros(1, np.float32),  # the same for every state
        tied_to=np.zeros((len(scorer.tied_to), 1), np.int32),
    )
