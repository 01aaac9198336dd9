"""The paper's untied baselines, as the same splits made without a budget."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyhmm.methods.sss.engine import Growth, grow
from pyhmm.methods.sss.forest import Material, phone_questions
from pyhmm.methods.sss.net import Domain, Net
from pyhmm.methods.sss.splits import Questions
from pyhmm.methods.sss.tokens import Axis
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.train.update import UpdateOptions

_NO_BUDGET = 10**8


def untie(material: Material, nets: Sequence[Net], phone_sets: Sequence[Sequence[int]]) -> None:
    """States of its own for every triphone that was seen. An unseen one gets a seen one's."""
    sets = [*map(frozenset, phone_sets), frozenset([0])]
    whole = [q for q in material.questions if all(s <= q or not s & q for s in sets)]
    questions = phone_questions(material, [*whole, *sets], (Axis.LEFT, Axis.RIGHT))
    _exhaust(nets, Domain.CONTEXT, questions)


def extend(nets: Sequence[Net], min_gain: float, min_frames: float, max_too_short: float) -> None:
    """Lengthen every path for as long as that gains: on untied triphones, "extriphones"."""
    grow(
        nets,
        _NO_BUDGET,
        Growth([Domain.TIME], [], min_gain, min_frames, max_too_short=max_too_short),
    )


def double(nets: Sequence[Net], questions: Questions) -> None:
    """A whole path for each environment that has data."""
    _exhaust(nets, Domain.ENVIRONMENT, [questions])


def widen_thin_states(model: Model, material: Material, nets: Sequence[Net]) -> Model:
    """Give the average variances to states with too few frames for training ever to update them."""
    frames = np.array([net.moments[number, 0] for net in nets for number in net.states])
    variances = model.gaussians.variances.copy()
    grown = variances[len(material.fixed_states()) :]
    thin = frames < UpdateOptions().min_count
    if thin.any():
        grown[thin] = np.average(grown, axis=0, weights=frames)
    return replace(model, gaussians=Gaussians.unshared(model.gaussians.means, variances))


def _exhaust(nets: Sequence[Net], domain: Domain, questions: Sequence[Questions]) -> None:
    grow(nets, _NO_BUDGET, Growth([domain], questions, -np.inf, 0, realign=False))
