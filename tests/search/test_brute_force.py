"""Viterbi, forward-backward and lattices against an enumeration of every path."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from pyhmm.arrays import offsets_of
from pyhmm.errors import InputError
from pyhmm.graph.graph import make_graph
from pyhmm.graph.transcripts import NO_PATH, transcript_graphs
from pyhmm.model.transitions import Scales
from pyhmm.search.align import align, align_evenly
from pyhmm.search.scorer import make_scorer
from pyhmm.search.searcher import Searcher
from pyhmm.search.trellis import Pruning
from tests import tiny

SCALE = 0.7
WIDE = Pruning(SCALE, np.inf)


class Case:
    """A graph, some frames, and every path as (labels, words, graph cost, acoustic cost)."""

    def __init__(self, graph, start, pool, states, state_of, features, paths):
        self.graph, self.start, self.features = graph, start, features
        self.scorer = make_scorer(pool, states)
        likes = tiny.slow_log_likelihoods(pool, states, features)[0]
        frames = np.arange(len(features))
        scored = [(*path, -likes[frames, state_of[list(path[0])]].sum()) for path in paths]
        self.paths = sorted((path for path in scored if np.isfinite(path[3])), key=total)


def total(path):
    return path[2] + SCALE * path[3]


def graph_case(seed):
    rng = np.random.default_rng(seed)
    pool, states = tiny.random_densities(rng, 6, full=seed % 2, shared=seed % 3 == 0)
    fst, state_of = tiny.random_fst(rng, 13), np.arange(13) % 6
    features = rng.normal(size=(rng.integers(1, 7), tiny.DIM))
    paths = tiny.all_paths(fst, len(features))
    return Case(make_graph(fst, state_of), fst.start, pool, states, state_of, features, paths)


# Word 1 has two pronunciations, and phone 4 may follow any word.
LEXICON = tiny.make_fst(
    [
        (0, 1, 1, 0.3, 1),
        (1, 2, 0, 0.0, 2),
        (0, 3, 1, 1.1, 2),
        (0, 2, 2, 0.0, 2),
        (0, 3, 3, 0.0, 2),
        (2, 0, 0, 0.4, 0),
        (2, 4, 0, 0.9, 0),
    ],
    {0: 0.0},
)


def unit_paths(model, triphone, frames, node=0):
    """Straight from the topology: (ids, cost), with self-loops after the arc that leaves."""
    topology, transitions = model.transitions.topologies[triphone[1]], model.transitions
    place = topology[node]
    if node == len(topology) - 1:
        yield from [((), 0.0)] * (frames == 0)
    elif place.pdf_class < 0:
        for target, probability in place.arcs:
            for ids, cost in unit_paths(model, triphone, frames, target):
                yield ids, cost - np.log(probability)
    else:
        state = model.context.states_of(np.array([[*triphone, place.pdf_class]]))[0]
        first = transitions.first_ids[transitions.slots.tolist().index([triphone[1], node, state])]
        id_to = {target: int(first + rank) for rank, (target, _) in enumerate(place.arcs)}
        for stay, target in product(range(frames if node in id_to else min(frames, 1)), id_to):
            here = (id_to[target],) + (id_to.get(node),) * stay
            for ids, cost in (
                unit_paths(model, triphone, frames - len(here), target) if target != node else ()
            ):
                yield here + ids, cost - transitions.log_probs[list(here)].sum()


def phone_paths(model, phones, frames, left=0):
    if not phones:
        yield from [((), 0.0)] * (frames == 0)
        return
    triphone = (left, phones[0], phones[1] if phones[1:] else 0)
    for length in range(1, frames + 1):
        rests = list(phone_paths(model, phones[1:], frames - length, phones[0]))
        for (ids, cost), (more, rest) in product(unit_paths(model, triphone, length), rests):
            yield ids + more, cost + rest


def model_case(seed):
    rng = np.random.default_rng(seed)
    model = tiny.random_model(rng)
    if seed % 2:  # some contexts lose one of the parallel paths
        states = model.states
        kept = states.owners != 16
        offsets = offsets_of(kept.astype(int))[states.offsets]
        states = replace(states, offsets=offsets, gaussians=states.gaussians[kept])
        model = replace(model, states=replace(states, weights=states.weights[:, kept]))
    words, features = tuple(rng.integers(1, 4, 2).tolist()), rng.normal(size=(7, tiny.DIM))
    paths = [
        (ids, words, cost + more)
        for count in range(2, 7)
        for phones, said, cost in tiny.all_paths(LEXICON, count)
        if said == words
        for ids, more in phone_paths(model, phones, len(features))
    ]
    graph, starts = transcript_graphs([[3], words, [2, 1]], LEXICON, model)
    graph = graph.with_label_costs(model.transitions.costs(Scales(1, 1)))
    state_of = model.transitions.state_of
    return Case(graph, starts[1], model.gaussians, model.states, state_of, features, paths)


@pytest.fixture(
    scope="module",
    params=[*product([graph_case], range(40)), *product([model_case], range(8))],
    ids=lambda param: f"{param[0].__name__}{param[1]}",
)
def case(request):
    return request.param[0](request.param[1])


def test_viterbi_finds_the_best_path(case):
    offsets = offsets_of([len(case.features)])
    found = align(case.graph, [case.start], case.scorer, case.features, offsets, WIDE, 0)
    best = total(case.paths[0]) if case.paths else np.inf
    assert found.costs[0] == pytest.approx(best, abs=1e-4)
    ties = [path[0] for path in case.paths if total(path) < best + 1e-4]
    assert tuple(found.ids) in (ties or [(0,) * len(case.features)])


def test_forward_backward_sums_all_paths(case):
    found = Searcher(case.graph, case.scorer).posteriors(case.start, case.features, WIDE, np.inf)
    assert (found is None) == (not case.paths)
    if found:
        cost = -np.logaddexp.reduce([-total(path) for path in case.paths])
        expected, actual = np.zeros((2, len(case.features), case.graph.labels.max() + 1))
        for path in case.paths:
            expected[np.arange(len(expected)), path[0]] += np.exp(cost - total(path))
        np.add.at(actual, (found.frames, found.ids), found.weights)
        assert found.cost == pytest.approx(cost, abs=1e-4)
        np.testing.assert_allclose(actual, expected, atol=1e-4)


@pytest.mark.parametrize("beam", [0.0, 2.0, 1000.0])
def test_a_lattice_holds_each_word_sequence_once_with_its_best_path(case, beam):
    found = Searcher(case.graph, case.scorer).decode(case.start, case.features, WIDE, beam)
    assert found.reached_end == bool(case.paths)
    if not case.paths:
        return
    by_words = defaultdict(list)
    for path in case.paths:
        by_words[path[1]].append(path)
    listed = list(tiny.lattice_paths(found.lattice))
    in_lattice = {path[1]: path for path in listed}
    assert len(in_lattice) == len(listed)
    assert (found.lattice.sources < found.lattice.targets).all()
    for words, path in in_lattice.items():
        real = [p[2:] for p in by_words[words] if p[0] == path[0]]
        assert any(np.allclose(costs, path[2:], atol=2e-3) for costs in real)
    limit = total(case.paths[0]) + beam
    for words, paths in by_words.items():
        if total(paths[0]) < limit - 1e-3:
            assert total(in_lattice[words]) == pytest.approx(total(paths[0]), abs=2e-3)
    assert min(map(total, listed)) == pytest.approx(total(case.paths[0]), abs=2e-3)


def test_an_even_alignment_is_a_path(case):
    found = align_evenly(case.graph, np.array([case.start]), offsets_of([len(case.features)]), [1])
    assert not found.ids.any() or tuple(found.ids) in {path[0] for path in case.paths}


def two_roads():
    """The road that looks better at first has no end."""
    rng = np.random.default_rng(0)
    pool, states = tiny.random_densities(rng, 1)
    arcs = [(0, 1, 1, 0.0, 1), (1, 1, 0, 0.0, 1), (0, 2, 2, 8.0, 2), (2, 2, 0, 0.0, 2)]
    graph = make_graph(tiny.make_fst(arcs, {2: 0.0}), np.zeros(3, int))
    return graph, make_scorer(pool, states), rng.normal(size=(40, tiny.DIM))


@pytest.mark.parametrize(("retry_beam", "label"), [(0, 0), (6, 0), (10, 2)])
def test_the_retry_beam_rescues_what_the_beam_lost(retry_beam, label):
    graph, scorer, features = two_roads()
    pruning = Pruning(1.0, 4.0, min_active=1)
    found = align(graph, [0], scorer, features, offsets_of([40]), pruning, retry_beam)
    assert (found.ids == label).all()
    assert found.retried[0] == bool(retry_beam)


@pytest.mark.parametrize(
    ("pruning", "word"),
    [
        (Pruning(1.0, 20.0, 1, 1), 1),
        (Pruning(1.0, 20.0, 2, 1), 2),
        (Pruning(1.0, 1.0, 9, 1), 1),
        (Pruning(1.0, 1.0, 9, 2), 2),
    ],
)
def test_max_and_min_active_override_the_beam(pruning, word):
    graph, scorer, features = two_roads()
    found = Searcher(graph, scorer).decode(0, features, pruning, 0.5)
    assert [path[1] for path in tiny.lattice_paths(found.lattice)] == [(word,)]
    assert found.reached_end == (word == 2)


def test_work_space_grows_with_the_search():
    rng = np.random.default_rng(0)
    pool, states = tiny.random_densities(rng, 6)
    arcs = [(s, 1 + n % 6, 0, rng.uniform(), n) for n in range(1, 900) for s in (0, n)]
    fst = tiny.make_fst(arcs, dict.fromkeys(range(900), 0.0))
    graph, scorer = make_graph(fst, np.arange(7) % 6), make_scorer(pool, states)
    features = rng.normal(size=(1500, tiny.DIM))
    aligned = align(graph, [0], scorer, features, offsets_of([1500]), WIDE, 0)
    (path,) = tiny.lattice_paths(Searcher(graph, scorer).decode(0, features, WIDE, 900).lattice)
    assert path[0] == tuple(aligned.ids)
    assert total(path) == pytest.approx(aligned.costs[0], rel=1e-5)


def test_transcripts_that_the_lexicon_cannot_say_have_no_start():
    model = tiny.random_model(np.random.default_rng(0))
    assert (transcript_graphs([[1], [7], [2]], LEXICON, model)[1] == NO_PATH).tolist() == [0, 1, 0]
    assert transcript_graphs([[7]], LEXICON, model)[1].tolist() == [NO_PATH]


def test_an_epsilon_cycle_is_refused():
    fst = tiny.make_fst([(0, 0, 0, 0.0, 1), (1, 0, 0, 0.0, 2), (2, 0, 0, 0.0, 1)], {2: 0.0})
    with pytest.raises(InputError, match="cycle that takes no frame"):
        make_graph(fst, np.zeros(1, int))
