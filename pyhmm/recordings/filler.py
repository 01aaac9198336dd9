"""Two more states for a model: one that fits any speech, and one that fits any pause."""

from dataclasses import replace

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, as_float32, offsets_of
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.search.scorer import Scorer, log_likelihoods, make_scorer

# The filler's two states, counted after the model's own.
SPEECH = 0
PAUSE = 1
_MOST_GAUSSIANS = 1024
_SAMPLED_FRAMES = 1000


class Filler:
    def __init__(self, model: Model, silent_states: Bools) -> None:
        states = model.states
        self._silent = silent_states
        mixtures = [_mixture(states, ~silent_states), _mixture(states, silent_states)]
        gaussians, weights = map(np.concatenate, zip(*mixtures, strict=True))
        extended = replace(
            states,
            offsets=offsets_of([*states.sizes, *(len(chosen) for chosen, _ in mixtures)]),
            gaussians=np.append(states.gaussians, gaussians),
            weights=np.hstack([states.weights, np.tile(weights, (states.num_scenes, 1))]),
            tied_to=np.pad(states.tied_to, ((0, 0), (0, 2))),
        )
        self._scorer = make_scorer(model.gaussians, extended)

    def scorer_for(self, features: Floats) -> Scorer:
        """On this recording's speech, the speech state scores as the best state does on average."""
        sample = features[:: max(1, len(features) // _SAMPLED_FRAMES)]
        scores = log_likelihoods(self._scorer, sample).max(axis=0)
        count = len(self._silent)
        is_speech = ~self._silent[scores[:, :count].argmax(axis=1)]
        gaps = (scores[:, :count].max(axis=1) - scores[:, count + SPEECH])[is_speech]
        boosts = np.zeros(count + 2)
        boosts[count + SPEECH] = gaps.mean() if len(gaps) else 0
        return self._scorer._replace(boosts=as_float32(boosts))


def _mixture(states: States, chosen: Bools) -> tuple[Ints, Floats]:
    """The heaviest Gaussians of the chosen states, and their weights."""
    weights = states.pooled().weights[0] * chosen[states.owners]
    totals = np.bincount(states.gaussians, weights)
    kept = np.argsort(-totals, kind="stable")[: min(_MOST_GAUSSIANS, np.count_nonzero(totals))]
    return kept, totals[kept] / totals[kept].sum()
