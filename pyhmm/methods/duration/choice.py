"""The two decisions of the method: a phone's threshold, and its best candidate."""

import math
from statistics import NormalDist

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints

_SHUFFLES = 2000


def rate_threshold(lengths: Ints, correct: Bools, significance: float) -> int | None:
    """The longest duration at which the recognition rate is not above its average, in frames.

    Rates are first smoothed to rise with duration, so that one stray long token does not decide.
    The smoothed curve crosses the average where the running deficit of correct tokens is greatest.
    None unless that deficit is more than chance gives, by Kolmogorov's one-sided test.
    """
    if not len(correct):
        return None
    rate = correct.mean()
    deficits = np.cumsum(np.bincount(lengths, rate - correct))
    peak = deficits.max()
    if peak < 1e-9 or math.exp(-2 * peak**2 / (len(correct) * rate * (1 - rate))) > significance:
        return None
    return int(np.flatnonzero((deficits > peak - 1e-9) & (np.bincount(lengths) > 0))[-1])


def clear_gain(gains: Floats, significance: float) -> float:
    """Their sum, or 0 unless it is further above 0 than chance gives."""
    total = float(gains.sum())
    is_clear = total > 0 and 1 - NormalDist().cdf(total / math.sqrt(gains @ gains)) <= significance
    return total if is_clear else 0.0


def best_candidate(savings: Ints, fits: Floats, significance: float) -> int | None:
    """The row of (C, U) errors saved in each utterance that saves most, if it is clearly better.

    It must beat what the best of all C saves when each utterance's sign is drawn at random.
    Among equals, the greatest of the (C,) `fits` wins.
    """
    totals = savings.sum(axis=1)
    if totals.max() <= 0:
        return None
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (savings.shape[1], _SHUFFLES))
    if np.mean((savings @ signs).max(axis=0) >= totals.max()) > significance:
        return None
    return int(np.lexsort((fits, totals))[-1])
