"""LDA over spliced frames, and MLLT, which rotates the result to suit diagonal covariances."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.model.model import Model
from pyhmm.model.transitions import Transitions
from pyhmm.search.scorer import make_scorer
from pyhmm.train.alignment import Alignment
from pyhmm.train.moments import moments_by_group
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Occupancy, accumulate
from pyhmm.train.transforms import best_rows, unpacked, weighted_products

log = logging.getLogger(__name__)
_AMPLE_FRAMES = 100_000  # for these few thousand parameters
_MLLT_SWEEPS = 200
_RIDGE = 1e-7  # of the average variance, for spliced features that are not independent


class _Scatter(NamedTuple):
    moments: Floats  # (S, 1 + D) count and sum of each state
    products: Floats  # (D, D)


class _Rotation(NamedTuple):
    counts: Floats  # (G,)
    sums: Floats  # (G, D)
    products: Floats  # packed, of frames weighted by their precisions


def estimate_lda(
    speech: TranscribedSpeech, source: Transitions, alignment: Alignment, thinning: float
) -> Floats:
    """(D, D) rows from the one that best tells the source's states apart to the least.

    Silence is left out. Within a state the result has unit variance.
    """
    moments, products = speech.total(_scatter, source, alignment, _stride(speech, thinning))
    counts = moments[moments[:, 0] > 0, :1]
    sums = moments[moments[:, 0] > 0, 1:]
    if counts.sum() <= len(counts):
        raise InputError("too little is aligned that is not silence; add speech", speech.data.path)
    explained = sums.T @ (sums / counts) / counts.sum()
    mean = sums.sum(axis=0) / counts.sum()
    within = products / counts.sum() - explained
    values, vectors = np.linalg.eigh(within)
    whitener = (vectors / np.sqrt(np.maximum(values, _RIDGE * values.mean()))).T
    between = whitener @ (explained - np.outer(mean, mean)) @ whitener.T
    return np.linalg.eigh(between)[1][:, ::-1].T @ whitener


def _scatter(
    speech: TranscribedSpeech, source: Transitions, alignment: Alignment, stride: int
) -> Callable[[Shard], _Scatter]:
    def work(shard: Shard) -> _Scatter:
        ids = _spoken(speech, source, alignment[shard.number], stride)
        features = speech.features(shard, keep=False)[ids > 0].astype(np.float64)
        moments = moments_by_group(
            features, source.state_of[ids[ids > 0]], source.state_of.max() + 1
        )
        return _Scatter(moments[:, : 1 + features.shape[1]], features.T @ features)

    return work


def with_mllt(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, thinning: float
) -> Model:
    """Rotate the means and the front end, and with it the features of `speech`."""
    counts, sums, products = speech.total(_rotation, model, alignment, _stride(speech, thinning))
    pool = model.gaussians
    front_end = model.front_end
    # Products about each Gaussian's mean, from those about the origin.
    pull = sums - 0.5 * counts[:, None] * pool.means
    precisions = 1 / pool.variances
    cross = np.array([(pull * precision[:, None]).T @ pool.means for precision in precisions.T])
    scatters = unpacked(products) - cross - cross.transpose(0, 2, 1)
    identity = np.eye(pool.dim)
    rotation = best_rows(counts.sum(), 0 * identity, scatters, identity, _MLLT_SWEEPS)
    log.debug("MLLT: log-determinant %.4f", np.linalg.slogdet(rotation)[1])
    assert front_end.transform is not None
    front_end = replace(front_end, transform=rotation @ front_end.transform)
    speech.use(speech.source.with_front_end(front_end))
    return replace(
        model, gaussians=replace(pool, means=pool.means @ rotation.T), front_end=front_end
    )


def _rotation(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, stride: int
) -> Callable[[Shard], _Rotation]:
    scorer = make_scorer(model.gaussians, model.states)
    precisions = 1 / model.gaussians.variances

    def work(shard: Shard) -> _Rotation:
        ids = _spoken(speech, model.transitions, alignment[shard.number], stride)
        features = speech.features(shard)[ids > 0]
        occupancy = Occupancy.from_alignment(ids[ids > 0])
        weights = np.zeros(features.shape, np.float32)
        stats = accumulate(model, scorer, features, occupancy, averages=(precisions, weights))
        return _Rotation(stats.counts, stats.sums, weighted_products(weights, features))

    return work


def _stride(speech: TranscribedSpeech, thinning: float) -> int:
    return int(np.clip(speech.num_frames // _AMPLE_FRAMES, 1, max(thinning, 1)))


def _spoken(speech: TranscribedSpeech, transitions: Transitions, ids: Ints, stride: int) -> Ints:
    """The alignment with 0 for silence, and for all but every so many frames."""
    is_speech = ~np.isin(transitions.phone_of, speech.lang.silence)
    return ids * (is_speech[ids] & (np.arange(len(ids)) % stride == 0))
