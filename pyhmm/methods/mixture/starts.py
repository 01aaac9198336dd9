"""First estimates: unimodal HMMs from aligned phones, and means for their components."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from pyhmm.arrays import Floats, Ints, as_int32, offsets_of, rows_of
from pyhmm.methods.mixture.arcs import ArcShape, states_for
from pyhmm.methods.mixture.phones import ContextClasses, PhoneHmm
from pyhmm.model.model import Model
from pyhmm.train.alignment import Alignment
from pyhmm.train.contexts import grouped_moments, phone_tokens
from pyhmm.train.moments import cheapest_merges, mean_and_variance
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.update import UpdateOptions, variance_floor

_NUDGE = 0.1  # standard deviations; components that start equal would stay so


def unimodal_start(
    speech: TranscribedSpeech,
    source: Model,
    alignment: Alignment,
    states: Sequence[int | None],
    full: bool,
) -> list[PhoneHmm]:
    """Each token is spread evenly over its phone's states. None among `states` goes by duration."""
    groups = speech.lang.phone_sets
    group_of = _group_numbers(groups)
    cut = [
        phone_tokens(ids, s.offsets, source.transitions)
        for s, ids in zip(speech.shards, alignment, strict=True)
    ]
    owners = np.concatenate([group_of[triphones[:, 1]] for triphones, _ in cut])
    lengths = np.concatenate([np.diff(edges) for _, edges in cut])
    slots = np.array([(n or states_for(lengths[owners == g])) - 1 for g, n in enumerate(states)])
    bases = offsets_of(slots)

    def place(shard: Shard) -> Ints:
        triphones, edges = cut[shard.number]
        tokens = rows_of(edges)
        group = group_of[triphones[tokens, 1]]
        elapsed = (np.arange(len(tokens)) - edges[tokens] + 0.5) / np.diff(edges)[tokens]
        places = np.where(group < 0, -1, bases[group] + (elapsed * slots[group]).astype(int))
        return as_int32(places)

    moments = grouped_moments(speech, list(speech.map(place)), int(bases[-1]))
    overall = moments.sum(axis=0)
    moments += overall / overall[0]  # one average frame, for a phone that is never said
    floor = variance_floor(mean_and_variance(overall)[1], UpdateOptions())
    parts = np.split(moments, bases[1:-1])
    return [_unimodal(*each, floor, full) for each in zip(groups, parts, strict=True)]


def _unimodal(phones: Sequence[int], moments: Floats, floor: Floats, full: bool) -> PhoneHmm:
    shape = ArcShape(len(moments) + 1)
    (means, variances) = mean_and_variance(moments)
    sources, targets = shape.ends.T
    centres = (means[sources] + means[np.minimum(targets, len(means) - 1)]) / 2
    probabilities = shape.normalised(np.array([0.45, 0.45, 0.1])[targets - sources])
    variance = np.maximum(variances.mean(axis=0), floor)
    covariance = np.diag(variance) if full else variance
    return PhoneHmm(
        phones, shape, probabilities, np.ones((len(centres), 1)), centres[:, None], covariance
    )


def _group_numbers(groups: Sequence[Sequence[int]]) -> Ints:
    numbers = np.full(1 + max(map(max, groups)), -1)
    for number, phones in enumerate(groups):
        numbers[list(phones)] = number
    return numbers


def dealt_out(
    speech: TranscribedSpeech,
    unimodal: Model,
    hmms: Sequence[PhoneHmm],
    alignment: Alignment,
    deal: Callable[[Shard, Ints], Ints],
    count: int,
    prior: float,
) -> list[PhoneHmm]:
    """Components that average the frames of their tokens, transition by transition.

    `deal` gives each of a shard's (N, 3) triphones a component. `alignment` is by `unimodal`.
    """

    def place(shard: Shard) -> Ints:
        ids = alignment[shard.number]
        triphones, edges = phone_tokens(ids, shard.offsets, unimodal.transitions)
        places = unimodal.transitions.state_of[ids] * count + deal(shard, triphones)[rows_of(edges)]
        return as_int32(np.where(ids > 0, places, -1))

    moments = grouped_moments(speech, list(speech.map(place)), len(unimodal.states) * count)
    moments = moments.reshape(len(unimodal.states), count, -1)
    counts = moments[..., :1]
    sums = moments[..., 1 : 1 + unimodal.dim]
    pool = unimodal.gaussians
    nudges = np.random.default_rng(0).standard_normal(sums.shape) * np.sqrt(pool.variances)[:, None]
    means = (sums + prior * pool.means[:, None]) / np.maximum(counts + prior, 1e-9)
    means = np.where(counts > 0, means, pool.means[:, None] + _NUDGE * nudges)
    weights = (counts[..., 0] + 1) / (counts[..., 0] + 1).sum(axis=1, keepdims=True)
    edges = offsets_of([len(hmm.weights) for hmm in hmms])[1:-1]
    parts = zip(hmms, np.split(weights, edges), np.split(means, edges), strict=True)
    return [replace(hmm, weights=own, means=centres) for hmm, own, centres in parts]


def context_classes(hmms: Sequence[PhoneHmm], count: int, silence: Sequence[int]) -> ContextClasses:
    """Cluster left neighbours by how they end, and right ones by how they begin.

    Silences are one class, with the ends of an utterance.
    """
    spoken = [hmm for hmm in hmms if hmm.phones[0] not in silence]
    size = 1 + max(max(hmm.phones) for hmm in hmms)
    sides = []
    for arc in (-2, 0):  # the last self-loop, and the first
        means = np.array([hmm.means[arc, 0] for hmm in spoken])
        spread = np.mean(
            [np.diag(h.covariance) if h.covariance.ndim == 2 else h.covariance for h in spoken], 0
        )
        moments = np.column_stack([np.ones(len(means)), means, means**2 + spread])
        leaders = np.arange(len(spoken))
        for kept, merged, _ in islice(
            cheapest_merges(moments, spread / 2), max(len(spoken) - count + 1, 0)
        ):
            leaders[leaders == merged] = kept
        sides.append(np.zeros(size, np.int64))
        for hmm, rank in zip(spoken, np.unique(leaders, return_inverse=True)[1], strict=True):
            sides[-1][list(hmm.phones)] = min(1 + rank, count - 1)
    return ContextClasses(sides[0], sides[1], count)
