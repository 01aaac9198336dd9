"""Multiplex Viterbi against the paper's recursion, and the exact search against all paths."""

import numpy as np
import pytest

from pyhmm.arrays import offsets_of
from pyhmm.graph.graph import make_graph
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.states import States
from pyhmm.search.align import align
from pyhmm.search.multiplex import SceneSearch
from pyhmm.search.scorer import make_scorer
from pyhmm.search.searcher import Searcher
from pyhmm.search.trellis import Pruning
from tests import tiny

SCALE = 0.6
WIDE = Pruning(SCALE, np.inf)
STATE_OF = np.arange(13) % 6


class Case:
    def __init__(self, seed, scenes, frames):
        rng = np.random.default_rng(seed)
        pool, self.states = tiny.random_densities(rng, 6, shared=seed % 2, scenes=scenes)
        self.fst, self.features = tiny.random_fst(rng, 13), rng.normal(0, 1.5, (frames, tiny.DIM))
        self.graph, self.scorer = make_graph(self.fst, STATE_OF), make_scorer(pool, self.states)
        self.costs = -SCALE * tiny.slow_log_likelihoods(pool, self.states, self.features)
        self.priors = -SCALE * np.log(self.states.scene_priors)

    def search(self, **options):
        return SceneSearch(self.states.scene_priors, **options)

    def decode(self, search, beam=0.0):
        return Searcher(self.graph, self.scorer, search).decode(0, self.features, WIDE, beam)

    def align(self, search):
        offsets = offsets_of([len(self.features)])
        return align(self.graph, [0], self.scorer, self.features, offsets, WIDE, 0, search)

    def by_the_equations(self, search):
        """The best final token: its cost in each scene, and its labels."""
        arcs = [(s, *arc) for s, arc in zip(self.fst.sources, self.fst.arcs.tolist(), strict=True)]

        def arrive(tokens, node, costs, labels):
            if node not in tokens or costs.min() < tokens[node][0].min():
                tokens[node] = (costs, labels)

        def close(tokens):
            for source, label, _, cost, target in arcs * self.fst.num_states:
                if not label and source in tokens:
                    arrive(tokens, target, tokens[source][0] + cost, tokens[source][1])
            return tokens

        tokens = close({0: (self.priors, ())})
        for frame in range(len(self.features)):
            bests = np.min([costs for costs, _ in tokens.values()], axis=0)
            dropped, ahead = np.where(bests > bests.min() + SCALE * search.beam, np.inf, 0), {}
            for source, label, _, cost, target in arcs:
                if label and source in tokens:
                    costs, labels = tokens[source]
                    if search.word_starts is not None and search.word_starts[label]:
                        costs = np.minimum(costs, costs.min() + SCALE * search.switch_penalty)
                    costs = costs + dropped + cost + self.costs[:, frame, STATE_OF[label]]
                    arrive(ahead, target, costs, (*labels, label))
            tokens = close(ahead)
        ends = [(costs + self.fst.finals[node], labels) for node, (costs, labels) in tokens.items()]
        return min(ends, key=lambda end: end[0].min())


def lattice_best(lattice):
    return min(graph + SCALE * acoustic for _, _, graph, acoustic in tiny.lattice_paths(lattice))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("scenes", [2, 16, 19, 35])
@pytest.mark.parametrize("beam", [np.inf, 3.0, 1.0])
def test_the_recursion_is_the_papers(seed, scenes, beam):
    case = Case(seed, scenes, 40)
    search = case.search(beam=beam)
    costs, labels = case.by_the_equations(search)
    aligned, decoded = case.align(search), case.decode(search)
    assert aligned.costs[0] == pytest.approx(costs.min(), abs=2e-3)
    if np.isfinite(costs.min()):
        scene = costs.argmin()
        assert STATE_OF[aligned.ids].tolist() == STATE_OF[list(labels)].tolist()
        assert (decoded.scenes == scene).all()
        assert lattice_best(decoded.lattice) + case.priors[scene] < costs.min() + 2e-3


@pytest.mark.parametrize("seed", range(8))
def test_switching_follows_the_same_recursion(seed):
    case = Case(seed, 3, 40)
    search = case.search(beam=np.inf, switch_penalty=0.5, word_starts=np.arange(13) % 2 == 1)
    costs, labels = case.by_the_equations(search)
    assert case.align(search).costs[0] == pytest.approx(costs.min(), abs=2e-3)
    if np.isfinite(costs.min()):
        decoded = case.decode(search)
        switches = np.flatnonzero(np.diff(decoded.scenes, prepend=decoded.scenes[0]))
        assert search.word_starts[np.array(labels)[switches]].all()
        paid = SCALE * 0.5 * len(switches) + case.priors[decoded.scenes[0]]
        assert lattice_best(decoded.lattice) + paid < costs.min() + SCALE * 0.5 + 2e-3


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("exact", [True, False])
def test_the_lattice_is_that_of_its_scene(seed, exact):
    case, frames = Case(seed, 3, 5), np.arange(5)
    by_words = {}
    for labels, words, graph in tiny.all_paths(case.fst, 5):
        costs = graph + case.costs[:, frames, STATE_OF[list(labels)]].sum(axis=1)
        by_words[words] = np.minimum(by_words.get(words, np.inf), costs)
    decoded = case.decode(case.search(beam=np.inf, exact=exact), 1000.0)
    assert decoded.reached_end == bool(by_words)
    if by_words:
        scene = decoded.scenes[0]
        found = {p[1]: p[2] + SCALE * p[3] for p in tiny.lattice_paths(decoded.lattice)}
        assert found == pytest.approx({w: costs[scene] for w, costs in by_words.items()}, abs=2e-3)
        assert not exact or scene == (np.min([*by_words.values()], axis=0) + case.priors).argmin()


@pytest.mark.parametrize("seed", range(6))
def test_with_one_scene_it_is_the_ordinary_decoder(seed):
    case = Case(seed, 1, 20)
    multiplexed, ordinary = (case.decode(search, 2.0).lattice for search in (case.search(), None))
    for field, value in vars(ordinary).items():
        np.testing.assert_array_equal(vars(multiplexed)[field], value)


def test_the_exact_search_finds_what_a_shared_path_loses():
    """Scene 0 leads after one frame by one word; scene 1 wins in the end, by the other."""
    pool = Gaussians.unshared(np.array([[0.0], [1.0], [9.0]]), np.ones((3, 1)))
    states = States.single_scene(np.array([0, 3, 6, 9]), np.tile(np.arange(3), 3), np.ones(9))
    weights = np.array([[1, 0, 0, 0, 0, 1, 0, 1, 0], [0, 0, 1, 0, 1, 0, 1, 0, 0]])
    states = States(**{**vars(states.with_scenes(("a", "b"))), "weights": weights})
    fst = tiny.make_fst([(0, 1, 1, 0.0, 1), (0, 2, 2, 0.0, 1), (1, 3, 0, 0.0, 1)], {1: 0.0})
    graph, scorer = make_graph(fst, np.array([0, 0, 1, 2])), make_scorer(pool, states)

    def result(exact):
        searcher = Searcher(graph, scorer, SceneSearch(states.scene_priors, np.inf, exact))
        found = searcher.decode(0, np.zeros((5, 1)), WIDE, 0.0)
        return found.scenes[0], next(tiny.lattice_paths(found.lattice))[1]

    assert (result(False), result(True)) == ((0, (1,)), (1, (2,)))
