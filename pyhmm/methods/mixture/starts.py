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
from pyhmm.train.trainer import Trained
from pyhmm.train.update import UpdateOptions, variance_floor

_NUDGE = 0.1  # standard deviations; components that start equal would stay so (section III-C)
_FIRST_PROBABILITIES = np.array([0.45, 0.45, 0.1])  # of a self-loop, a step and a skip
_FIRST_SELF_LOOP = 0  # among a phone's transitions
_LAST_SELF_LOOP = -2


def unimodal_start(
    speech: TranscribedSpeech,
    source: Model,
    alignment: Alignment,
    states: Sequence[int | None],
    full: bool,
) -> list[PhoneHmm]:
    """One HMM for each group, with M = 1, from tokens that are spread evenly over its states.

    `alignment` is by `source`. `states` has each group's number of states, or None to choose it by
    the durations of the tokens.
    """
    groups = speech.lang.phone_sets
    group_of = _group_numbers(groups)
    cut = [
        phone_tokens(ids, s.offsets, source.transitions)
        for s, ids in zip(speech.shards, alignment, strict=True)
    ]
    owners = np.concatenate([group_of[triphones[:, 1]] for triphones, _ in cut])
    lengths = np.concatenate([np.diff(edges) for _, edges in cut])
    sizes = [given or states_for(lengths[owners == group]) for group, given in enumerate(states)]
    slots = np.array(sizes) - 1  # no frame is spent in a last state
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
    _, overall_variance = mean_and_variance(overall)
    floor = variance_floor(overall_variance, UpdateOptions())
    parts = np.split(moments, bases[1:-1])
    return [_unimodal(phones, own, floor, full) for phones, own in zip(groups, parts, strict=True)]


def _unimodal(phones: Sequence[int], moments: Floats, floor: Floats, full: bool) -> PhoneHmm:
    """From the moments of all states but the last. A transition's mean is midway between two."""
    shape = ArcShape(states=len(moments) + 1)
    means, variances = mean_and_variance(moments)
    centres = (means[shape.sources] + means[np.minimum(shape.targets, len(means) - 1)]) / 2
    variance = np.maximum(variances.mean(axis=0), floor)
    return PhoneHmm(
        phones=phones,
        shape=shape,
        probabilities=shape.normalised(_FIRST_PROBABILITIES[shape.targets - shape.sources]),
        weights=np.ones((len(centres), 1)),
        means=centres[:, None],
        covariance=np.diag(variance) if full else variance,
    )


def _group_numbers(groups: Sequence[Sequence[int]]) -> Ints:
    numbers = np.full(1 + max(map(max, groups)), -1)
    for number, phones in enumerate(groups):
        numbers[list(phones)] = number
    return numbers


def partitioned_means(
    unimodal: Trained,
    hmms: Sequence[PhoneHmm],
    assign: Callable[[Shard, Ints], Ints],
    count: int,
    prior: float,
) -> list[PhoneHmm]:
    """Section III-C's two steps: frames go to transitions, and with their token to a component.

    The first step is the alignment of `unimodal`, whose HMMs are `hmms`. For the second, `assign`
    gives each of a shard's (N, 3) triphones one of `count` components. A component's mean is the
    average of its frames and of `prior` frames at the unimodal mean.
    """
    speech = unimodal.speech
    model = unimodal.model

    def place(shard: Shard) -> Ints:
        ids = unimodal.alignment[shard.number]
        triphones, edges = phone_tokens(ids, shard.offsets, model.transitions)
        transitions = model.transitions.state_of[ids]
        components = assign(shard, triphones)[rows_of(edges)]
        return as_int32(np.where(ids > 0, transitions * count + components, -1))

    moments = grouped_moments(speech, list(speech.map(place)), len(model.states) * count)
    moments = moments.reshape(len(model.states), count, -1)
    counts = moments[..., :1]
    sums = moments[..., 1 : 1 + model.dim]
    pool = model.gaussians
    nudges = np.random.default_rng(0).standard_normal(sums.shape) * np.sqrt(pool.variances)[:, None]
    means = (sums + prior * pool.means[:, None]) / np.maximum(counts + prior, 1e-9)
    means = np.where(counts > 0, means, pool.means[:, None] + _NUDGE * nudges)
    weights = (counts[..., 0] + 1) / (counts[..., 0] + 1).sum(axis=1, keepdims=True)
    edges = offsets_of([len(hmm.weights) for hmm in hmms])[1:-1]
    parts = zip(hmms, np.split(weights, edges), np.split(means, edges), strict=True)
    return [replace(hmm, weights=own, means=centres) for hmm, own, centres in parts]


def context_classes(hmms: Sequence[PhoneHmm], count: int, silence: Sequence[int]) -> ContextClasses:
    """Section III-B's classification of contexts, `count` ways on each side, from unimodal HMMs.

    Left neighbours are clustered by how they end, and right ones by how they begin. Silences are
    class 0, with the ends of an utterance.
    """
    spoken = [hmm for hmm in hmms if hmm.phones[0] not in silence]
    size = 1 + max(max(hmm.phones) for hmm in hmms)
    variances = [np.diag(h.covariance) if h.covariance.ndim == 2 else h.covariance for h in spoken]
    spread = np.mean(variances, axis=0)
    num_merges = max(len(spoken) - (count - 1), 0)

    def classes_by(transition: int) -> Ints:
        means = np.array([hmm.means[transition, 0] for hmm in spoken])
        moments = np.column_stack([np.ones(len(means)), means, means**2 + spread])
        clusters = np.arange(len(spoken))
        for kept, merged, _ in islice(cheapest_merges(moments, spread / 2), num_merges):
            clusters[clusters == merged] = kept
        _, ranks = np.unique(clusters, return_inverse=True)
        classes = np.zeros(size, np.int64)
        for hmm, rank in zip(spoken, ranks, strict=True):
            classes[list(hmm.phones)] = min(1 + rank, count - 1)
        return classes

    left = classes_by(_LAST_SELF_LOOP)
    right = classes_by(_FIRST_SELF_LOOP)
    return ContextClasses(left=left, right=right, count=count)
