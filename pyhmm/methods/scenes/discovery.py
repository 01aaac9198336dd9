"""Tags for a corpus that has none: utterances clustered by how they depart from the model.

This is not in the paper.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints, rows_of, sum_rows
from pyhmm.model.model import Model
from pyhmm.train.alignment import Alignment
from pyhmm.train.moments import moments_by_group
from pyhmm.train.speech import Shard, TranscribedSpeech

_PRIOR_FRAMES = 30  # shrinks what a short stretch seems to show
_RESTARTS = 5
_ITERATIONS = 25


class _Clustering(NamedTuple):
    labels: Ints  # each point's cluster
    distortion: float  # the sum of squared distances to the centres


def cluster_utterances(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, count: int
) -> dict[str, str]:
    """Each utterance's cluster, as the value of a tag: c1, c2 and so on, up to `count`."""
    points = np.concatenate(list(speech.run(_describer, model, alignment)))
    random = np.random.default_rng(0)
    tries = [_k_means(points, min(count, len(points)), random) for _ in range(_RESTARTS)]
    labels = min(tries, key=lambda clustering: clustering.distortion).labels
    utterances = [u for shard in speech.shards for u in shard.utterances]
    return {u: f"c{label + 1}" for u, label in zip(utterances, labels, strict=True)}


def _describer(
    speech: TranscribedSpeech, model: Model, alignment: Alignment
) -> Callable[[Shard], Floats]:
    return lambda shard: _describe(speech, shard, model, alignment)


def _describe(
    speech: TranscribedSpeech, shard: Shard, model: Model, alignment: Alignment
) -> Floats:
    """(U, 4D): the mean and spread of each utterance's frames about their states.

    Speech and pauses are measured apart. Measuring from the aligned states removes what was said,
    and leaves who said it and where.
    """
    model = model.pooled()
    states = model.states
    pool = model.gaussians
    ids = alignment[shard.number]
    weights = states.weights[0, :, None]
    means = pool.means[states.gaussians]
    centres = sum_rows(weights * means, states.owners, len(states))
    squares = weights * (pool.variances[states.gaussians] + (means - centres[states.owners]) ** 2)
    spreads = np.sqrt(sum_rows(squares, states.owners, len(states)) + 1e-10)
    aligned = model.transitions.state_of[ids]
    residuals = (speech.features(shard) - centres[aligned]) / spreads[aligned]

    is_pause = np.isin(model.transitions.phone_of[ids], speech.lang.silence)
    groups = np.where(ids > 0, 2 * rows_of(shard.offsets) + is_pause, -1)
    moments = moments_by_group(residuals, groups, 2 * len(shard.utterances))
    frames = moments[:, :1] + _PRIOR_FRAMES
    sums, sums_of_squares = np.hsplit(moments[:, 1:], 2)
    spread = 0.5 * np.log((sums_of_squares + _PRIOR_FRAMES) / frames)
    return np.hstack([sums / frames, spread]).reshape(len(shard.utterances), -1)


def _k_means(points: Floats, count: int, random: np.random.Generator) -> _Clustering:
    """Seeds are spread as in k-means++."""

    def distances(centres: Floats) -> Floats:
        norms = (points**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1)
        return np.maximum(norms - 2 * points @ centres.T, 1e-12)

    centres = points[[random.integers(len(points))]]
    while len(centres) < count:
        gaps = distances(centres).min(axis=1)
        centres = np.vstack([centres, points[random.choice(len(points), p=gaps / gaps.sum())]])
    for _ in range(_ITERATIONS):
        nearest = distances(centres).argmin(axis=1)
        _, labels = np.unique(nearest, return_inverse=True)  # empty clusters drop out
        centres = sum_rows(points, labels, labels.max() + 1) / np.bincount(labels)[:, None]
    return _Clustering(labels, distortion=float(distances(centres).min(axis=1).sum()))
