"""One phone's HMM as the paper has it, and the common model type made from all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of, ranges
from pyhmm.formats.kaldi.topology import Topologies
from pyhmm.methods.mixture.arcs import ArcShape, read_topology
from pyhmm.model.context import NO_ANSWER, ContextMap, Key, MapBuilder
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.kaldi import table_width
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Scales, Transitions


@dataclass(frozen=True)
class PhoneHmm:
    phones: Sequence[int]  # in all its word positions
    shape: ArcShape
    probabilities: Floats  # (A,)
    weights: Floats  # (A, M)
    means: Floats  # (A, M, D)
    covariance: Floats  # (D,) or (D, D)

    def as_branches(self) -> "PhoneHmm":
        """The equivalent HMM with a unimodal transition for each component."""
        return replace(
            self,
            shape=ArcShape(self.shape.states, self.weights.shape[1]),
            probabilities=(self.probabilities[:, None] * self.weights).ravel(),
            weights=np.ones((self.weights.size, 1)),
            means=self.means.reshape(self.weights.size, 1, -1),
        )

    def repeated(self, count: int) -> "PhoneHmm":
        """A unimodal HMM, with so many equal components."""
        weights = np.full((len(self.weights), count), 1 / count)
        return replace(self, weights=weights, means=self.means.repeat(count, axis=1))


@dataclass(frozen=True)
class ContextClasses:
    """Generalised triphones. The neighbours' classes choose one component of each transition."""

    left: Ints  # by phone, from 0
    right: Ints
    count: int  # on each side

    def of(self, triphones: Ints) -> Ints:
        return self.left[triphones[:, 0]] * self.count + self.right[triphones[:, 2]]


def to_model(hmms: Sequence[PhoneHmm], like: Model, classes: ContextClasses | None = None) -> Model:
    """With the phones and front end of `like`. Gaussians are in the order of the HMMs' means."""
    sizes = [hmm.weights.size for hmm in hmms]
    pool = Gaussians(
        np.concatenate([hmm.means.reshape(hmm.weights.size, -1) for hmm in hmms]),
        np.array([hmm.covariance for hmm in hmms]),
        np.repeat(np.arange(len(hmms)), sizes),
    )
    states = States.one_gaussian_each(len(pool))
    if classes is None:
        rows = [row for hmm in hmms for row in hmm.weights]
        offsets = offsets_of([len(row) for row in rows])
        states = States.single_scene(offsets, states.gaussians, np.concatenate(rows))
    topologies = topologies_of(hmms)
    context = _context_map(hmms, classes, table_width(topologies))
    transitions = Transitions.initial(topologies, context)
    # Nearly every transition here is a choice, which Kaldi's usual weight would count tenfold.
    return Model(
        pool, states, transitions, context, like.front_end, like.phones, Scales().self_loop
    )


def topologies_of(hmms: Sequence[PhoneHmm]) -> Topologies:
    shapes = ((hmm.phones, hmm.shape.topology(hmm.probabilities)) for hmm in hmms)
    return {phone: topology for phones, topology in shapes for phone in phones}


def _context_map(
    hmms: Sequence[PhoneHmm], classes: ContextClasses | None, width: int
) -> ContextMap:
    builder = MapBuilder(width)
    state = 0
    by_phone = np.full(width, NO_ANSWER)
    for hmm in hmms:
        by_arc = []
        for weights in hmm.weights:
            if classes is None or len(weights) == 1:
                by_arc.append(~state)
            else:
                firsts = state + classes.count * np.arange(classes.count)
                by_left = np.array([builder.add(Key.RIGHT, ~(s + classes.right)) for s in firsts])
                by_arc.append(builder.add(Key.LEFT, by_left[classes.left]))
            state += 1 if classes is None else len(weights)
        by_phone[list(hmm.phones)] = builder.add(Key.PDF_CLASS, np.array(by_arc))
    return builder.finish(by_phone)


def with_parameters_of(model: Model, hmms: Sequence[PhoneHmm]) -> list[PhoneHmm]:
    """`hmms`, after the model that `to_model` made of them without branches has been trained."""
    edges = offsets_of([hmm.weights.size for hmm in hmms])
    pool = model.gaussians
    result = []
    for number, hmm in enumerate(hmms):
        span = slice(*edges[number : number + 2])
        known = model.transitions.topologies[hmm.phones[0]]
        weights = model.states.weights[0, span].reshape(hmm.weights.shape)
        found = read_topology(known)
        assert found is not None
        means = pool.means[span].reshape(hmm.means.shape)
        weights = weights / weights.sum(axis=1, keepdims=True)
        result.append(PhoneHmm(hmm.phones, *found, weights, means, pool.covariances[number]))
    return result


def phone_hmm(model: Model, phone: int) -> PhoneHmm | None:
    """None unless the phone's unit is a phonemic mixture HMM."""
    found = read_topology(model.transitions.topologies[phone])
    if found is None or model.context.is_context_dependent:
        return None
    events = np.array([(0, phone, 0, arc) for arc in range(len(found[1]))])
    states = model.states.pooled()
    chosen = model.context.states_of(events)
    pool = model.gaussians
    sizes = states.sizes[chosen]
    components = ranges(states.offsets[chosen], sizes)
    covariances = pool.covariance_of[states.gaussians[components]]
    if np.ptp(sizes) or not sizes[0] or np.ptp(covariances):
        return None
    components = components.reshape(len(chosen), -1)
    means = pool.means[states.gaussians[components]]
    covariance = pool.covariances[covariances[0]]
    return PhoneHmm([phone], *found, states.weights[0, components], means, covariance)
