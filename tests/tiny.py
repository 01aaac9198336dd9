"""Tiny random models, and slow enumerations that the kernels are checked against."""

from dataclasses import replace

import numpy as np

from pyhmm.arrays import offsets_of
from pyhmm.features.front_end import FrontEnd
from pyhmm.formats.kaldi.fst import ARC, Fst
from pyhmm.formats.kaldi.topology import TopologyNode as Node
from pyhmm.model.assembly import Allophones, assemble
from pyhmm.model.context import ContextMap, Key
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Transitions
from pyhmm.model.units import Unit

END = Node(-1, ())
SHAPES = {
    "chain": (Node(0, ((0, 0.6), (1, 0.4))), Node(1, ((1, 0.5), (2, 0.5))), END),
    "skips": (
        Node(0, ((0, 0.5), (1, 0.3), (2, 0.2))),
        Node(1, ((2, 0.7), (3, 0.3))),
        Node(2, ((2, 0.4), (3, 0.6))),
        END,
    ),
    "parallel": (
        Node(-1, ((1, 0.3), (3, 0.7))),
        Node(0, ((1, 0.5), (2, 0.5))),
        Node(1, ((2, 0.5), (4, 0.5))),
        Node(2, ((3, 0.2), (4, 0.8))),
        END,
    ),
    "cycle": (Node(0, ((0, 0.3), (1, 0.7))), Node(1, ((0, 0.4), (2, 0.6))), END),
}
DIM = 3


def random_densities(rng, count, full=False, shared=False, scenes=1):
    sizes = rng.integers(1, 7, count)
    lists = np.split(np.arange(sizes.sum()), np.cumsum(sizes)[:-1])
    if shared:  # one whole codebook, and one Gaussian alone
        lists[1], lists[2] = lists[0], np.append(lists[2], lists[0][0])
    used, gaussians = np.unique(np.concatenate(lists), return_inverse=True)
    covariance_of = np.arange(len(used)) // (3 if shared else 1)
    factors = rng.normal(size=(covariance_of[-1] + 1, DIM, DIM))
    covariances = 0.3 * factors @ factors.transpose(0, 2, 1) + 0.5 * np.eye(DIM)
    if not full:
        covariances = np.einsum("cdd->cd", covariances).copy()
    weights = np.concatenate([rng.dirichlet(np.ones(len(row)), scenes) for row in lists], axis=1)
    states = States(
        offsets_of([len(row) for row in lists]),
        gaussians,
        weights,
        np.arange(scenes)[:, None].repeat(count, axis=1),
        rng.dirichlet(np.full(scenes, 5.0)),
        tuple(f"scene{k}" for k in range(scenes)),
    )
    return Gaussians(rng.normal(size=(len(used), DIM)), covariances, covariance_of), states


def random_model(rng, **densities):
    """Four phones, one of each shape, whose states depend on both neighbours."""
    topologies = dict(enumerate(SHAPES.values(), 1))
    keys, children, count = [Key.PHONE], [np.array([~0, 1, 5, 9, 13])], 0
    for _ in topologies:
        keys.append(Key.PDF_CLASS)
        children.append(len(children) + np.array([1, 2, 3, 3, 3]))
        for key in (Key.LEFT, Key.RIGHT, Key.LEFT):
            keys.append(key)
            children.append(~(count + rng.permutation([0, 0, 1, 1, 1])))
            count += 2
    context = ContextMap(np.array(keys), np.array(children))
    transitions = Transitions.initial(topologies, context)
    raw = rng.uniform(0.2, 1, transitions.num_ids)
    probabilities = raw / np.bincount(transitions.slot_of[1:], raw)[transitions.slot_of[1:]]
    transitions = transitions.with_log_probs(np.log(np.append(1, probabilities)))
    pool, states = random_densities(rng, count, **densities)
    return Model(
        pool, states, transitions, context, FrontEnd(), {n: i for i, n in enumerate(SHAPES, 1)}
    )


def component_densities(pool, states, features):
    """(T, M) densities, from the textbook formula."""
    columns = []
    for g in states.gaussians:
        covariance = pool.covariances[pool.covariance_of[g]]
        covariance = covariance if pool.is_full else np.diag(covariance)
        gap = features.astype(float) - pool.means[g]
        distance = np.einsum("td,de,te->t", gap, np.linalg.inv(covariance), gap)
        columns.append(np.exp(-distance / 2) / np.sqrt(np.linalg.det(2 * np.pi * covariance)))
    return np.column_stack(columns)


def slow_log_likelihoods(pool, states, features):
    """(K, T, S)"""
    terms = component_densities(pool, states, features) * states.weights[:, None, :]
    spans = zip(states.offsets, states.offsets[1:], strict=False)
    with np.errstate(divide="ignore"):
        return np.log(np.stack([terms[..., a:b].sum(axis=-1) for a, b in spans], axis=-1))


def make_fst(arcs, finals):
    """From (source, ilabel, olabel, cost, target) rows and a dict of final costs."""
    size = 1 + max(max(a[0], a[4]) for a in arcs)
    costs = np.array([finals.get(state, np.inf) for state in range(size)])
    sources = np.array([a[0] for a in arcs])
    return Fst.from_arcs(0, sources, np.array([tuple(a[1:]) for a in arcs], ARC), costs)


def random_fst(rng, labels, size=5):
    """With loops, parallel arcs, words anywhere, and chains of epsilons of any sign."""
    arcs, order = [], rng.permutation(size)
    for source in range(size):
        for _ in range(2):
            word = rng.choice([0, 0, 1, 2, 3])
            arcs.append(
                (source, rng.integers(1, labels), word, rng.uniform(0, 2), rng.integers(size))
            )
        if later := [s for s in range(size) if order[s] > order[source] and rng.random() < 0.25]:
            arcs += [(source, 0, rng.choice([0, 0, 2]), rng.uniform(-0.5, 2), s) for s in later]
    return make_fst(arcs, {s: rng.uniform(0, 1) for s in rng.choice(size, 2)})


def all_paths(fst, frames, state=None):
    """(labels, words, graph cost) of every path that takes so many frames."""
    state = fst.start if state is None else state
    if frames == 0 and np.isfinite(fst.finals[state]):
        yield (), (), float(fst.finals[state])
    for label, word, cost, target in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]].tolist():
        if frames or not label:
            for labels, words, rest in all_paths(fst, frames - bool(label), target):
                yield (label,) * bool(label) + labels, (word,) * bool(word) + words, cost + rest


def lattice_paths(lattice, state=0):
    """(labels, words, graph cost, acoustic cost) of every path."""
    if state == lattice.num_states:
        yield (), (), 0.0, 0.0
    for arc in np.flatnonzero(lattice.sources == state):
        ids = lattice.alignments[slice(*lattice.alignment_offsets[arc : arc + 2])].tolist()
        word = int(lattice.words[arc])
        for labels, words, graph, acoustic in lattice_paths(lattice, lattice.targets[arc]):
            costs = graph + lattice.graph_costs[arc], acoustic + lattice.acoustic_costs[arc]
            yield (*ids, *labels), (word,) * bool(word) + words, *costs


def random_unit(rng, states):
    """Left to right, with loops, and some skips, entries and exits."""
    size = len(states) + 2
    arcs = np.eye(size, k=1) + np.eye(size) + np.triu(rng.random((size, size)) < 0.3, 2)
    arcs[0, 0] = arcs[0, -1] = arcs[-1, -1] = 0
    matrix = arcs * rng.uniform(0.2, 1, arcs.shape)
    return Unit(tuple(states), matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1e-9))


def with_random_shapes(rng, model, num_phones, states_of=None):
    """Gives each phone four units of different shapes, chosen by its neighbours."""
    allophones = {}
    for phone in range(1, num_phones + 1):
        choices = (
            states_of(phone) if states_of else rng.integers(len(model.states), size=3).tolist()
        )
        lists = [choices, choices, choices[::2], [choices[0], *choices]]
        sides = rng.integers(2, size=(2, num_phones + 1))
        units = [random_unit(rng, states) for states in lists]
        allophones[phone] = Allophones(units, np.array([[0, 1], [2, 3]]), *sides)
    states, transitions, context = assemble(model.states, allophones)
    return replace(model, states=states, transitions=transitions, context=context), allophones
