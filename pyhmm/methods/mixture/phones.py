"""One phone's HMM as the paper has it, and the common model type made from all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of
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
    """The parameters of section II. Transition a, from state i to state j, has the density

    b_ij(O) = sum over m of weights[a, m] N(O; means[a, m], covariance)    (equation 1)
    """

    phones: Sequence[int]  # in all its word positions
    shape: ArcShape
    probabilities: Floats  # (A,) a_ij
    weights: Floats  # (A, M) c_ij^(m)
    means: Floats  # (A, M, D) theta_ij^(m)
    covariance: Floats  # (D,) or (D, D) Sigma, common to all transitions and components

    def as_branches(self) -> "PhoneHmm":
        """Figure 1(b): each transition becomes M unimodal branches of probability a_ij c_ij^(m)."""
        return replace(
            self,
            shape=ArcShape(self.shape.states, branches=self.weights.shape[1]),
            probabilities=(self.probabilities[:, None] * self.weights).ravel(),
            weights=np.ones((self.weights.size, 1)),
            means=self.means.reshape(self.weights.size, 1, -1),
        )


@dataclass(frozen=True)
class ContextClasses:
    """Generalised triphones (section III-B).

    The neighbours' classes choose one component of each transition.
    """

    left: Ints  # each phone's class as a left neighbour, from 0
    right: Ints
    count: int  # on each side; 5 in the paper

    def of(self, triphones: Ints) -> Ints:
        """(N, 3) triphones to (N,) generalised ones."""
        left, _, right = triphones.T
        return self.left[left] * self.count + self.right[right]


def to_model(hmms: Sequence[PhoneHmm], like: Model, classes: ContextClasses | None = None) -> Model:
    """The HMMs as one model of the common type, with the phones and front end of `like`.

    Each transition is a state with a mixture. With `classes`, each component is instead a state of
    its own, which the context selects. Gaussians are in the order of the HMMs' means.
    """
    sizes = [hmm.weights.size for hmm in hmms]
    pool = Gaussians(
        means=np.concatenate([hmm.means.reshape(hmm.weights.size, -1) for hmm in hmms]),
        covariances=np.array([hmm.covariance for hmm in hmms]),
        covariance_of=np.repeat(np.arange(len(hmms)), sizes),
    )
    states = States.one_gaussian_each(len(pool))
    if classes is None:
        rows = [row for hmm in hmms for row in hmm.weights]
        offsets = offsets_of([len(row) for row in rows])
        states = States.single_scene(offsets, states.gaussians, np.concatenate(rows))
    topologies = topologies_of(hmms)
    context = _context_map(hmms, classes, table_width(topologies))
    return Model(
        gaussians=pool,
        states=states,
        transitions=Transitions.initial(topologies, context),
        context=context,
        front_end=like.front_end,
        phones=like.phones,
        # Nearly every transition here is a choice, which Kaldi's usual weight would count tenfold.
        transition_scale=Scales().self_loop,
    )


def topologies_of(hmms: Sequence[PhoneHmm]) -> Topologies:
    shapes = ((hmm.phones, hmm.shape.topology(hmm.probabilities)) for hmm in hmms)
    return {phone: topology for phones, topology in shapes for phone in phones}


def _context_map(
    hmms: Sequence[PhoneHmm], classes: ContextClasses | None, width: int
) -> ContextMap:
    """Asks for the phone, the transition and any classes. `~n` is the leaf of state n."""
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
    """`hmms`, after the model that `to_model` made of them without branches has been trained.

    Each phone's covariance is the average of its Gaussians'.
    """
    edges = offsets_of([hmm.weights.size for hmm in hmms])
    pool = model.gaussians
    result = []
    for number, hmm in enumerate(hmms):
        span = slice(edges[number], edges[number + 1])
        found = read_topology(model.transitions.topologies[hmm.phones[0]])
        assert found is not None
        shape, probabilities = found
        weights = model.states.weights[0, span].reshape(hmm.weights.shape)
        trained = PhoneHmm(
            phones=hmm.phones,
            shape=shape,
            probabilities=probabilities,
            weights=weights / weights.sum(axis=1, keepdims=True),
            means=pool.means[span].reshape(hmm.means.shape),
            covariance=pool.covariances[pool.covariance_of[span]].mean(axis=0),
        )
        result.append(trained)
    return result


def phone_hmm(model: Model, phone: int) -> PhoneHmm | None:
    """A phone's HMM, read back from a model. None unless it is a phonemic mixture HMM.

    M is the size of the model's largest mixture; a smaller one repeats its components, which share
    their weight. The covariance is the average of the Gaussians'.
    """
    found = read_topology(model.transitions.topologies[phone])
    if found is None or model.context.is_context_dependent:
        return None
    shape, probabilities = found
    events = np.array([(0, phone, 0, arc) for arc in range(len(probabilities))])
    states = model.states.pooled()
    chosen = model.context.states_of(events)
    pool = model.gaussians
    sizes = states.sizes[chosen, None]
    if not sizes.all():
        return None
    ranks: Ints = np.arange(int(states.sizes.max())) % sizes  # (A, M)
    components: Ints = states.offsets[chosen, None] + ranks
    copies = np.bincount(components.ravel())[components]
    gaussians = states.gaussians[components]
    return PhoneHmm(
        phones=[phone],
        shape=shape,
        probabilities=probabilities,
        weights=states.weights[0, components] / copies,
        means=pool.means[gaussians],
        covariance=pool.covariances[pool.covariance_of[gaussians]].mean(axis=(0, 1)),
    )
