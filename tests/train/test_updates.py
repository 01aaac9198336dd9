from dataclasses import replace

import numpy as np
import pytest

from pyhmm.search.scorer import make_scorer
from pyhmm.train.mixup import grow_to, share_out
from pyhmm.train.statistics import Occupancy, accumulate
from pyhmm.train.update import UpdateOptions, drop_starved, floored, update, update_weights
from tests import tiny

EXACT = UpdateOptions(variance_floor=0, variance_prior=0, scene_prior=0, min_count=0)


def soft_pass(full, shared, scenes):
    rng = np.random.default_rng(3)
    model = tiny.random_model(rng, full=full, shared=shared, scenes=scenes)
    features, size = rng.normal(size=(3000, tiny.DIM)).astype(np.float32), 9000
    occupancy = Occupancy(
        rng.integers(len(features), size=size),
        rng.integers(1, model.transitions.num_ids + 1, size),
        rng.uniform(0.1, 1, size),
        rng.integers(scenes, size=size),
    )
    return model, features, occupancy


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(("shared", "scenes"), [(False, 1), (True, 2)])
def test_one_update_equals_the_textbook_one(full, shared, scenes):
    model, features, seen = soft_pass(full, shared, scenes)
    pool, states = model.gaussians, model.states
    x = features[seen.frames].astype(float)
    joint = tiny.component_densities(pool, states, x) * states.weights[seen.scenes]
    joint *= states.owners == model.transitions.state_of[seen.ids, None]
    shares = joint / joint.sum(axis=1, keepdims=True) * seen.weights[:, None]
    by_gaussian = shares @ np.eye(len(pool))[states.gaussians]
    used = by_gaussian.sum(axis=0) > 1
    means = by_gaussian.T @ x / np.maximum(by_gaussian.sum(axis=0), 1e-9)[:, None]

    stats = accumulate(model, make_scorer(pool, states), features, seen)
    new = update(model, stats, EXACT)
    assert stats.log_likelihood[0] == pytest.approx(seen.weights @ np.log(joint.sum(axis=1)))
    np.testing.assert_allclose(new.gaussians.means[used], means[used], atol=1e-4)
    for c in np.unique(pool.covariance_of[used]):
        members = np.flatnonzero(pool.covariance_of == c)
        scatter = sum(((x - means[g]).T * by_gaussian[:, g]) @ (x - means[g]) for g in members)
        expected = scatter / by_gaussian[:, members].sum()
        expected = expected if full else np.diag(expected)
        np.testing.assert_allclose(new.gaussians.covariances[c], expected, atol=1e-3)
    for scene in range(scenes):
        counts = shares[seen.scenes == scene].sum(axis=0)
        totals = np.bincount(states.owners, counts)[states.owners]
        found = new.states.weights[scene, totals > 0]
        np.testing.assert_allclose(found, counts[totals > 0] / totals[totals > 0], atol=1e-4)
    counts, slots = np.bincount(seen.ids, seen.weights)[1:], model.transitions.slot_of[1:]
    expected = counts / np.bincount(slots, counts)[slots]
    np.testing.assert_allclose(np.exp(new.transitions.log_probs[1:]), expected, atol=1e-6)


def test_variances_stay_above_their_floor():
    model, features, seen = soft_pass(False, False, 1)
    stats = accumulate(model, make_scorer(model.gaussians, model.states), features, seen)
    overall = np.diag(np.cov(features[seen.frames].T, aweights=seen.weights, bias=True))
    lowest = update(model, stats, UpdateOptions(0.9, 0)).gaussians.covariances.min(axis=0)
    np.testing.assert_allclose(lowest, 0.9 * overall, rtol=1e-3)


def test_the_prior_pulls_each_variance_toward_the_average_by_its_frames():
    model, features, seen = soft_pass(False, False, 1)
    stats = accumulate(model, make_scorer(model.gaussians, model.states), features, seen)
    own, counts = update(model, stats, EXACT).gaussians.covariances, stats.counts[:, None]
    expected = (counts * own + 50 * (counts * own).sum(axis=0) / counts.sum()) / (counts + 50)
    found = update(model, stats, replace(EXACT, variance_prior=50)).gaussians.covariances
    np.testing.assert_allclose(found[stats.counts > 1], expected[stats.counts > 1], rtol=1e-6)


def test_a_full_covariance_is_floored_only_in_its_narrow_direction():
    (result,) = floored(np.array([[[2.0, 2.0], [2.0, 2.0]]]), np.array([0.5, 0.5]))
    np.testing.assert_allclose(np.linalg.eigvalsh(result), [0.5, 4.0])


def test_tied_scenes_pool_their_counts():
    _, states = tiny.random_densities(np.random.default_rng(0), 1, scenes=3)
    counts = np.random.default_rng(1).uniform(1, 9, states.weights.shape)
    weights = update_weights(replace(states, tied_to=np.array([[0], [1], [0]])), counts).weights
    pooled = counts[0] + counts[2]
    np.testing.assert_allclose(weights[[0, 2]], [pooled / pooled.sum()] * 2)
    np.testing.assert_allclose(weights[1], counts[1] / counts[1].sum())


def test_starved_gaussians_go_but_no_state_is_emptied():
    model = tiny.random_model(np.random.default_rng(0))
    counts = np.linspace(1, 2, len(model.gaussians))
    kept = drop_starved(model, counts, 10)
    assert (kept.states.sizes == 1).all() and (kept.states.weights == 1).all()
    np.testing.assert_array_equal(
        kept.gaussians.means, model.gaussians.means[model.states.offsets[1:] - 1]
    )


def test_gaussians_follow_occupancy_to_a_power_and_need_frames():
    occupancies, ones = np.array([160_000.0, 10_000.0, 50.0]), np.ones(3, int)
    assert share_out(occupancies, ones, 32, 0.25).tolist() == [20, 10, 2]
    assert share_out(occupancies, ones, 2, 0.25).tolist() == [1, 1, 1]


@pytest.mark.parametrize("full", [False, True])
def test_mixing_up_keeps_sharing_and_nearly_keeps_the_density(full):
    rng = np.random.default_rng(0)
    model = tiny.random_model(rng, full=full, shared=True, scenes=2)
    grown = grow_to(model, model.states.sizes + 2, np.ones(len(model.states)))
    np.testing.assert_array_equal(grown.states.sizes, model.states.sizes + 2)
    assert grown.states.codebooks.of_state[:3].tolist() == [0, 0, 1]
    assert len(grown.gaussians.covariances) <= len(model.gaussians.covariances) + 2
    x = rng.normal(size=(50, tiny.DIM))
    before, after = (tiny.slow_log_likelihoods(m.gaussians, m.states, x) for m in (model, grown))
    assert 0 < np.abs(after - before).mean() < 0.1
