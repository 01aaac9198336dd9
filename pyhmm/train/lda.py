"""Linear discriminant analysis (LDA) of spliced frames, with a model's states as the classes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.model.transitions import Transitions
from pyhmm.train.alignment import Alignment
from pyhmm.train.moments import moments_by_group, parts_of
from pyhmm.train.speech import Shard, TranscribedSpeech

_AMPLE_FRAMES = 100_000  # for these few thousand parameters
_RIDGE = 1e-7  # of the average variance, for spliced features that are not independent


class _Scatter(NamedTuple):
    counts: Floats  # (S, 1)
    sums: Floats  # (S, D)
    products: Floats  # (D, D) of all frames, about the origin


def estimate_lda(
    speech: TranscribedSpeech, source: Transitions, alignment: Alignment, thinning: float
) -> Floats:
    """(D, D) rows from the one that best tells the source's states apart to the least.

    They are the solutions v of  between v = lambda within v,  for the covariances between and
    within states. Silence is left out. Within a state the result has unit variance.
    """
    scatter = speech.total(_scatter, source, alignment, sampling_stride(speech, thinning))
    is_seen = scatter.counts.ravel() > 0
    counts = scatter.counts[is_seen]
    sums = scatter.sums[is_seen]
    total = counts.sum()
    if total <= len(counts):
        raise InputError("too little is aligned that is not silence; add speech", speech.data.path)
    explained = sums.T @ (sums / counts) / total  # products of the states' means
    mean = sums.sum(axis=0) / total
    within = scatter.products / total - explained
    between = explained - np.outer(mean, mean)
    values, vectors = np.linalg.eigh(within)
    whitener = (vectors / np.sqrt(np.maximum(values, _RIDGE * values.mean()))).T
    ascending = np.linalg.eigh(whitener @ between @ whitener.T).eigenvectors
    return ascending[:, ::-1].T @ whitener


def _scatter(
    speech: TranscribedSpeech, source: Transitions, alignment: Alignment, stride: int
) -> Callable[[Shard], _Scatter]:
    def work(shard: Shard) -> _Scatter:
        ids = sampled_speech(speech, source, alignment[shard.number], stride)
        features = speech.features(shard, keep=False)[ids > 0].astype(np.float64)
        states = source.state_of[ids[ids > 0]]
        moments = moments_by_group(features, states, source.state_of.max() + 1)
        counts, sums, _ = parts_of(moments)
        return _Scatter(counts=counts, sums=sums, products=features.T @ features)

    return work


def sampling_stride(speech: TranscribedSpeech, thinning: float) -> int:
    """One frame in so many is ample for LDA or MLLT. It is at most `thinning`."""
    return int(np.clip(speech.num_frames // _AMPLE_FRAMES, 1, max(thinning, 1)))


def sampled_speech(
    speech: TranscribedSpeech, transitions: Transitions, ids: Ints, stride: int
) -> Ints:
    """(T,) the alignment `ids` with 0 for silence, and for all but one frame in `stride`."""
    is_speech = ~np.isin(transitions.phone_of, speech.lang.silence)
    return ids * (is_speech[ids] & (np.arange(len(ids)) % stride == 0))
