"""The two decisions of the method: a phone's threshold (2.2), and its best candidate (3.1)."""

import math
from statistics import NormalDist

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints

_SHUFFLES = 2000
_AVERAGE_TOKENS = 20  # of all phones, that are added to those of each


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


def is_clearly_positive(changes: Floats, significance: float) -> bool:
    """Whether the sum of (N,) changes is further above 0 than chance gives."""
    total = float(changes.sum())
    return total > 0 and 1 - NormalDist().cdf(total / math.sqrt(changes @ changes)) <= significance


def likeliest_candidates(gains: Floats, tokens: Ints) -> list[int | None]:
    """Our choice for each of P phones, among N candidates. None keeps the single path.

    `gains` (N, P) are the log-likelihood that each adds to a phone's (P,) held-out `tokens`, and
    NaN where it leaves the phone one path. A phone with few tokens leans to what suits the others.
    """
    offered = ~np.isnan(gains)
    averages = np.nansum(gains, axis=1) / np.maximum(offered @ tokens, 1)  # (N,) for one token
    shrunk = np.where(offered, gains + _AVERAGE_TOKENS * averages[:, None], 0)
    return [int(column.argmax()) if column.max() > 0 else None for column in shrunk.T]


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
