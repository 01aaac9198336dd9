from dataclasses import replace

import numpy as np
import pytest

from pyhmm.formats.kaldi.table import read_matrix, read_table
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.states import States
from pyhmm.search.scorer import NEVER, log_likelihoods, make_scorer
from tests.tiny import DIM, random_densities, slow_log_likelihoods


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(("scenes", "frames"), [(1, 1), (1, 16), (3, 37)])
def test_scores_equal_the_textbook_formula(full, shared, scenes, frames):
    rng = np.random.default_rng(frames)
    pool, states = random_densities(rng, 9, full, shared, scenes)
    features = rng.normal(0, 2, (frames, DIM)).astype(np.float32)
    found = log_likelihoods(make_scorer(pool, states), features)
    np.testing.assert_allclose(
        found, slow_log_likelihoods(pool, states, features), atol=2e-5, rtol=1e-6
    )


def test_a_tied_scene_takes_its_leaders_score():
    rng = np.random.default_rng(0)
    pool, states = random_densities(rng, 4, scenes=3)
    tied_to, weights = states.tied_to.copy(), states.weights.copy()
    tied_to[2, 1], weights[2, states.owners == 1] = 0, weights[0, states.owners == 1]
    states = replace(states, tied_to=tied_to, weights=weights)
    features = rng.normal(size=(5, DIM))
    found = log_likelihoods(make_scorer(pool, states), features)
    np.testing.assert_allclose(found, slow_log_likelihoods(pool, states, features), atol=2e-5)


def test_a_frame_far_from_every_gaussian_keeps_its_precision():
    pool = Gaussians.unshared(np.array([[0.0], [1.0]]), np.ones((2, 1)))
    states = States.single_scene(np.array([0, 2, 2]), np.arange(2), np.array([0.75, 0.25]))
    near, empty = log_likelihoods(make_scorer(pool, states), np.array([[301.0]]))[0, 0]
    assert near == pytest.approx(np.log(0.25) - 45000 - 0.5 * np.log(2 * np.pi), abs=0.01)
    assert empty <= NEVER


@pytest.mark.parametrize("system", ["mono", "tri1", "tri2", "multipath"])
def test_compute_likes_matches_kaldi(cli, golden, tmp_path, system):
    features = golden / "kaldi/features" / ("lda.ark" if system == "tri2" else "deltas.ark")
    cli("compute-likes", golden / "kaldi" / system, f"ark:{features}", f"ark:{tmp_path}/likes.ark")
    ours = dict(read_table(tmp_path / "likes.ark", read_matrix))
    theirs = dict(read_table(golden / "kaldi" / system / "likes.ark", read_matrix))
    assert list(ours) == list(theirs)
    for key in theirs:
        np.testing.assert_allclose(ours[key], theirs[key], atol=0.01, rtol=0)


def test_features_of_another_dimension_are_named(cli, synthetic, tmp_path):
    features = f"ark:{synthetic}/mfcc.ark"
    result = cli("compute-likes", synthetic / "mono", features, f"ark:{tmp_path}/out", check=False)
    assert result.returncode == 1
    assert "mfcc.ark" in result.stderr and "dimension 13 but the model needs 39" in result.stderr
    assert not list(tmp_path.iterdir())
