"""The two decisions of the method: a phone's threshold (2.2), and its best candidate (3.1)."""

import math
from statistics import NormalDist

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints

_SHUFFLES = 2000


def rate_threshold(lengths: Ints, correct: Bools, significance: float) -> int | None:
    """Section 2.2: the longest duration, in frames, whose recognition rate is not above average.

    `lengths` and `correct` are (N,), for one phone's held-out tokens. Rates are first smoothed to
    rise with duration, so that one stray long token does not decide. The smoothed curve crosses the
    average where the running deficit of correct tokens is greatest. None unless that deficit is
    more than chance gives, by Kolmogorov's one-sided test.
    """
    if not len(correct):
        return None
    average = correct.mean()
    deficits = np.cumsum(np.bincount(lengths, average - correct))  # by duration
    peak = deficits.max()
    if peak < 1e-9:
        return None
    p_value = math.exp(-2 * peak**2 / (len(correct) * average * (1 - average)))
    if p_value > significance:
        return None
    at_peak = deficits > peak - 1e-9
    seen = np.bincount(lengths) > 0
    return int(np.flatnonzero(at_peak & seen)[-1])


def significant_sum(gains: Floats, significance: float) -> float:
    """The sum of (N,) gains, or 0 unless it is further above 0 than chance gives."""
    total = float(gains.sum())
    if total > 0:
        p_value = 1 - NormalDist().cdf(total / math.sqrt(gains @ gains))
        if p_value <= significance:
            return total
    return 0.0


def best_candidate(savings: Ints, fits: Floats, significance: float) -> int | None:
    """Section 3.1: which of N candidates recognises a phone best. None keeps the single path.

    `savings` (N, U) are the errors that each saves over the single path in each utterance. The
    winner must beat what the best of all N saves when each utterance's sign is drawn at random.
    Among equals, the greatest of the (N,) `fits` wins.
    """
    totals = savings.sum(axis=1)
    if totals.max() <= 0:
        return None
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (savings.shape[1], _SHUFFLES))
    best_by_chance = (savings @ signs).max(axis=0)
    p_value = np.mean(best_by_chance >= totals.max())
    if p_value > significance:
        return None
    return int(np.lexsort((fits, totals))[-1])
