"""Confidence intervals of error rates, by resampling utterances (Bisani and Ney's bootstrap)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.scoring.counts import Score

REPLICATIONS = 10000
_BATCH = 500


@dataclass(frozen=True)
class Interval:
    """A value in percent, and the middle 95% of its replications."""

    value: float
    low: float
    high: float

    @classmethod
    def around(cls, value: float, replications: Floats) -> "Interval":
        low, high = np.percentile(replications, [2.5, 97.5]).tolist()
        return cls(value, low, high)

    def __str__(self) -> str:
        return f"{self.value:.2f} 95% Conf Interval [ {self.low:.2f}, {self.high:.2f} ]"


@dataclass(frozen=True)
class Comparison:
    first: Interval
    second: Interval
    difference: Interval  # second minus first
    improvement: float  # the share of replications in which the second has fewer errors


def error_interval(score: Score, replications: int = REPLICATIONS, seed: int = 0) -> Interval:
    return Interval.around(score.errors.percent, _resampled_rates([score], replications, seed)[0])


def compare(
    first: Score, second: Score, replications: int = REPLICATIONS, seed: int = 0
) -> Comparison:
    """Both systems are scored on each draw of the utterances, which they must share."""
    a, b = _resampled_rates([first, second], replications, seed)
    rate_a = first.errors.percent
    rate_b = second.errors.percent
    intervals = map(Interval.around, (rate_a, rate_b, rate_b - rate_a), (a, b, b - a))
    return Comparison(next(intervals), next(intervals), next(intervals), float(np.mean(b < a)))


def _resampled_rates(scores: Sequence[Score], replications: int, seed: int) -> Floats:
    """(systems, replications). Utterances with equal counts are drawn as one kind, for speed."""
    rows = [
        [errors.words, *(score.by_utterance[key].total for score in scores)]
        for key, errors in scores[0].by_utterance.items()
    ]
    kinds, counts = np.unique(rows, axis=0, return_counts=True)
    random = np.random.default_rng(seed)
    sizes = [min(_BATCH, replications - done) for done in range(0, replications, _BATCH)]
    draws = (random.multinomial(len(rows), counts / len(rows), size) for size in sizes)
    sums = np.concatenate([draw @ kinds for draw in draws]).T
    return 100 * sums[1:] / np.maximum(sums[0], 1)
