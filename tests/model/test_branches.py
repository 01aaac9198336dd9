"""Models in parallel, against each of them alone."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from pyhmm.graph.phones import token_graph
from pyhmm.model.branches import Branch, in_parallel
from pyhmm.model.transitions import Scales
from pyhmm.model.validation import validated
from pyhmm.search.scorer import make_scorer
from pyhmm.search.searcher import Searcher
from pyhmm.search.trellis import Pruning
from tests.tiny import DIM, random_model, with_random_shapes


def likelihoods(model, triphones, features, scene):
    graph = token_graph(triphones, model).with_label_costs(model.transitions.costs(Scales(1, 1)))
    searcher = Searcher(graph, make_scorer(model.gaussians, model.states))
    scene = min(scene, model.states.num_scenes - 1)
    found = [
        searcher.posteriors(n, features, Pruning(1.0, 1e9), scene=scene)
        for n in range(len(triphones))
    ]
    return np.array([-each.cost if each else -np.inf for each in found])


@pytest.mark.parametrize("seed", range(6))
def test_a_token_is_as_likely_as_in_all_the_branches_together(seed):
    rng = np.random.default_rng(seed)
    first = random_model(rng, full=seed % 2, shared=seed % 3 == 0, scenes=2)
    second, _ = with_random_shapes(rng, random_model(rng, shared=True), 4)
    phones = list(first.transitions.topologies)
    both = in_parallel({p: [Branch(first, weight=0.3), Branch(second, weight=0.7)] for p in phones})
    validated(both, Path("both"))
    triphones = np.array(list(itertools.product([0, *phones], phones, [0, *phones])))
    features = rng.normal(size=(4, DIM))
    alone = [likelihoods(model, triphones, features, 1) for model in (first, second)]
    expected = np.logaddexp(alone[0] + np.log(0.3), alone[1] + np.log(0.7))
    np.testing.assert_allclose(likelihoods(both, triphones, features, 1), expected, rtol=1e-4)
