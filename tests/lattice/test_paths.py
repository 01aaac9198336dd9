import numpy as np
import pytest
from kaldialign import edit_distance

from pyhmm.formats.lattice_arcs import EMPTY
from pyhmm.lattice.mbr import confident_words
from pyhmm.lattice.oracle import oracle_path
from pyhmm.lattice.paths import best_path, n_best_paths, prune
from pyhmm.lattice.weights import add_penalty, arc_costs, scale
from tests.lattice.samples import all_paths, build, contents, random_lattice, walk

LATTICES = [random_lattice(seed) for seed in range(150)]


def test_best_path_after_scale_and_penalty():
    for lattice in LATTICES:
        changed = add_penalty(scale(lattice, 0.25, 2.0), 0.5)
        found = walk(changed, best_path(changed, arc_costs(changed)))
        paths = all_paths(lattice)
        assert found.cost == min(p.acoustic / 4 + 2 * p.graph + len(p.words) / 2 for p in paths)


@pytest.mark.parametrize("count", [1, 3, 1000])
def test_n_best_are_the_best_distinct_sequences(count):
    for lattice in LATTICES:
        best = {}
        for path in sorted(all_paths(lattice), key=lambda path: path.cost):
            best.setdefault(path.words, path.cost)
        found = [walk(lattice, arcs) for arcs in n_best_paths(lattice, arc_costs(lattice), count)]
        assert [path.cost for path in found] == list(best.values())[:count]
        assert len({path.words for path in found}) == len(found)
        assert all(best[path.words] == path.cost for path in found)


@pytest.mark.parametrize("beam", [0, 2.5])
def test_prune_keeps_just_the_arcs_of_good_paths(beam):
    for lattice in LATTICES:
        paths = all_paths(lattice)
        limit = min(path.cost for path in paths) + beam
        kept = {arc for path in paths if path.cost <= limit for arc in path.arcs}
        expected = sorted(path[:4] for path in paths if kept.issuperset(path.arcs))
        assert contents(prune(lattice, arc_costs(lattice), beam)) == expected


@pytest.mark.parametrize("wildcards", [(), (2,)])
def test_oracle_has_the_fewest_errors(wildcards):
    def distance(*sides):
        return edit_distance(*([w for w in side if w not in wildcards] for side in sides))["total"]

    random = np.random.default_rng(0)
    for lattice in LATTICES:
        reference = random.integers(1, 5, random.integers(6)).tolist()
        found = walk(lattice, oracle_path(lattice, reference, wildcards))
        fewest = min(distance(reference, path.words) for path in all_paths(lattice))
        assert distance(reference, found.words) == fewest


def test_least_risk_can_be_a_sequence_that_no_path_has():
    sentences = [((1, 2, 3), 0.4), ((1, 4, 5), 0.3), ((6, 4, 3), 0.3)]
    arcs = []
    for index, (words, probability) in enumerate(sentences):
        states = [0, 1 + 2 * index, 2 + 2 * index, 7]
        costs = [-np.log(probability), 0, 0]
        arcs += [(states[n], states[n + 1], words[n], costs[n], 0, (1,) * 5) for n in range(3)]
    lattice = build([*arcs, (7, 8, 0, 0, 0, ())])
    for minimise, words, posteriors in [
        (True, [1, 4, 3], [0.7, 0.6, 0.7]),
        (False, [1, 2, 3], [0.7, 0.4, 0.7]),
    ]:
        found = confident_words(lattice, arc_costs(lattice), minimise)
        assert [timed.word for timed in found] == words
        assert [timed.confidence for timed in found] == pytest.approx(posteriors)
        assert [timed.end for timed in found] == pytest.approx([5, 10, 15])


def test_least_risk_lowers_the_true_expected_error():
    gains = []
    for lattice in LATTICES:
        paths, costs = all_paths(lattice), arc_costs(lattice, 0.2, 0.2)
        weights = np.exp([-0.2 * path.cost for path in paths])
        risks = []
        for minimise in (False, True):
            words = [timed.word for timed in confident_words(lattice, costs, minimise)]
            distances = [edit_distance(path.words, words)["total"] for path in paths]
            risks.append(np.average(distances, weights=weights))
        gains.append(risks[0] - risks[1])
    assert min(gains) > -0.05 and sum(gains) > 1  # it minimises a bound, not the risk itself


def test_an_empty_lattice_has_no_paths():
    costs = arc_costs(EMPTY)
    assert len(best_path(EMPTY, costs)) == len(oracle_path(EMPTY, [1])) == 0
    assert n_best_paths(EMPTY, costs, 2) == confident_words(EMPTY, costs) == []
    assert prune(EMPTY, costs, 1).num_states == 0
