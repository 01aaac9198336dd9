"""The paper's untied baselines, as the same splits made without a budget."""

from collections.abc import Sequence

import numpy as np

from pyhmm.methods.sss.engine import Growth, grow
from pyhmm.methods.sss.forest import Material, phone_questions
from pyhmm.methods.sss.net import Domain, Net
from pyhmm.methods.sss.splits import Questions
from pyhmm.methods.sss.tokens import Axis

_NO_BUDGET = 10**8


def untie(material: Material, nets: Sequence[Net], phone_sets: Sequence[Sequence[int]]) -> None:
    """States of its own for every triphone that was seen. An unseen one gets a seen one's."""
    sets = [*map(frozenset, phone_sets), frozenset([0])]
    whole = [q for q in material.questions if all(s <= q or not s & q for s in sets)]
    questions = phone_questions(material, [*whole, *sets], (Axis.LEFT, Axis.RIGHT))
    _exhaust(nets, Domain.CONTEXT, questions)


def extend(nets: Sequence[Net], min_gain: float, min_frames: float) -> None:
    """Lengthen every path for as long as that gains: on untied triphones, "extriphones"."""
    grow(nets, _NO_BUDGET, Growth([Domain.TIME], [], min_gain, min_frames))


def double(nets: Sequence[Net], questions: Questions) -> None:
    """A whole path for each environment that has data."""
    _exhaust(nets, Domain.ENVIRONMENT, [questions])


def _exhaust(nets: Sequence[Net], domain: Domain, questions: Sequence[Questions]) -> None:
    grow(nets, _NO_BUDGET, Growth([domain], questions, -np.inf, 0, realign=False))
