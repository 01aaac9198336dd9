"""The baselines of section 2 and table 1, as the same splits made without a budget."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyhmm.methods.sss.engine import Growth, grow
from pyhmm.methods.sss.net import Domain, Net
from pyhmm.methods.sss.phone_nets import TrainingSet, phone_questions
from pyhmm.methods.sss.splits import Questions
from pyhmm.methods.sss.tokens import Axis
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.train.update import UpdateOptions

_NO_BUDGET = 10**8


def untie(training: TrainingSet, nets: Sequence[Net], phone_sets: Sequence[Sequence[int]]) -> None:
    """Triphones, figure 1(b): each that was seen gets its own states; an unseen one shares."""
    sets = [*map(frozenset, phone_sets), frozenset([0])]
    # Only questions that keep all the word positions of a phone on one side.
    whole = [q for q in training.clustered if all(s <= q or not s & q for s in sets)]
    questions = phone_questions(training, [*whole, *sets], (Axis.LEFT, Axis.RIGHT))
    _exhaust(nets, Domain.CONTEXT, questions)


def extend(nets: Sequence[Net], min_gain: float, min_frames: float, max_too_short: float) -> None:
    """Extriphones, figure 1(c), from untied triphones: lengthen each path while that gains."""
    growth = Growth(
        domains=[Domain.TIME],
        questions=[],
        min_gain=min_gain,
        min_frames=min_frames,
        max_too_short=max_too_short,
    )
    grow(nets, _NO_BUDGET, growth)


def double(nets: Sequence[Net], questions: Questions) -> None:
    """Table 1's multi-path column: a whole path for each environment that has data."""
    _exhaust(nets, Domain.ENVIRONMENT, [questions])


def widen_thin_states(model: Model, training: TrainingSet, nets: Sequence[Net]) -> Model:
    """Give the average variances to states with too few frames for training ever to update them."""
    frames = np.array([net.num_frames(state) for net in nets for state in net.states.values()])
    variances = model.gaussians.variances.copy()
    grown = variances[len(training.fixed_states()) :]
    thin = frames < UpdateOptions().min_count
    if thin.any():
        grown[thin] = np.average(grown, axis=0, weights=frames)
    return replace(model, gaussians=Gaussians.unshared(model.gaussians.means, variances))


def _exhaust(nets: Sequence[Net], domain: Domain, questions: Sequence[Questions]) -> None:
    """Make every split that the questions allow, whatever it gains."""
    growth = Growth([domain], questions, min_gain=-np.inf, min_frames=0, realign=False)
    grow(nets, _NO_BUDGET, growth)
