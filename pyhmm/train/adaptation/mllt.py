"""MLLT: one square transform A of all features, after which diagonal covariances suit them best.

This is the semi-tied covariance of Gales (1999), "Semi-tied covariance matrices for hidden Markov
models", with one class. Over the rows a_i of A it maximises

    beta log|A| - sum_i a_i G_i a_i' / 2,
    G_i = sum_t sum_m gamma_m(t) (o_t - mean_m)(o_t - mean_m)' / variance_mi.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.search.scorer import make_scorer
from pyhmm.train.adaptation.rows import best_rows, unpacked, weighted_products
from pyhmm.train.alignment import Alignment
from pyhmm.train.lda import sampled_speech, sampling_stride
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Occupancy, accumulate

log = logging.getLogger(__name__)
_SWEEPS = 200


class _MlltStatistics(NamedTuple):
    counts: Floats  # (G,)
    sums: Floats  # (G, D)
    products: Floats  # (D, D(D + 1) / 2) row i packs G_i, taken about the origin


def with_mllt(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, thinning: float
) -> tuple[TranscribedSpeech, Model]:
    """The speech and the model, with A applied to the front end and to the means."""
    stats = speech.total(_rotation, model, alignment, sampling_stride(speech, thinning))
    pool = model.gaussians
    rotation = best_rows(
        count=stats.counts.sum(),
        linear=np.zeros((pool.dim, pool.dim)),
        quadratic=_about_means(stats, pool),
        start=np.eye(pool.dim),
        sweeps=_SWEEPS,
    )
    log.debug("MLLT: log-determinant %.4f", np.linalg.slogdet(rotation)[1])
    assert model.front_end.transform is not None
    front_end = replace(model.front_end, transform=rotation @ model.front_end.transform)
    pool = replace(pool, means=pool.means @ rotation.T)
    rotated = speech.with_source(speech.source.with_front_end(front_end))
    return rotated, replace(model, gaussians=pool, front_end=front_end)


def _about_means(stats: _MlltStatistics, pool: Gaussians) -> Floats:
    """(D, D, D) each G_i. (o - m)(o - m)' is  o o' - h m' - m h',  where h = o - m / 2."""
    halfway = stats.sums - 0.5 * stats.counts[:, None] * pool.means
    precisions = 1 / pool.variances
    cross = np.array([(halfway * precision[:, None]).T @ pool.means for precision in precisions.T])
    return unpacked(stats.products) - cross - cross.transpose(0, 2, 1)


def _rotation(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, stride: int
) -> Callable[[Shard], _MlltStatistics]:
    scorer = make_scorer(model.gaussians, model.states)
    precisions = 1 / model.gaussians.variances

    def work(shard: Shard) -> _MlltStatistics:
        ids = sampled_speech(speech, model.transitions, alignment[shard.number], stride)
        features = speech.features(shard)[ids > 0]
        occupancy = Occupancy.from_alignment(ids[ids > 0])
        weights = np.zeros(features.shape, np.float32)  # to be sum_m gamma_m(t) / variance_mi
        stats = accumulate(model, scorer, features, occupancy, averages=(precisions, weights))
        products = weighted_products(weights, features)
        return _MlltStatistics(counts=stats.counts, sums=stats.sums, products=products)

    return work
