"""Scenes that transform the features: their densities, their training and their file."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pyhmm import steps
from pyhmm.errors import InputError
from pyhmm.methods.duration.combine import combine
from pyhmm.model.directory import load_model
from pyhmm.model.store import MARK, decode_model, encode_model
from pyhmm.search.scorer import log_likelihoods, make_scorer
from pyhmm.search.shortlist import shortlist
from pyhmm.train.statistics import Occupancy, accumulate
from tests import planted, tiny

FIXTURES = Path(__file__).parent.parent / "fixtures"
FRAMES = np.random.default_rng(0).normal(size=(21, tiny.DIM)).astype(np.float32)
SPREADS = np.linspace(0.6, 1.5, planted.DIM)
ECHO = 0.6 * np.eye(planted.DIM) + 0.2 * np.eye(planted.DIM, k=1)  # narrows, so |A| matters


def transforming_model(seed=0):
    rng = np.random.default_rng(seed)
    model = tiny.random_model(rng, shared=True, scenes=2)
    transforms = np.eye(tiny.DIM, tiny.DIM + 1) + rng.normal(0, 0.3, (2, tiny.DIM, tiny.DIM + 1))
    return model.with_scene_transforms(transforms)


def scores(model):
    return log_likelihoods(make_scorer(model.gaussians, model.states), FRAMES)


def test_a_density_is_that_of_the_transformed_frame_times_the_jacobian():
    model = transforming_model()
    for scene, transform in enumerate(model.states.transforms):
        seen = FRAMES @ transform[:, :-1].T + transform[:, -1]
        expected = tiny.slow_log_likelihoods(model.gaussians, model.states, seen)[scene]
        expected += np.log(abs(np.linalg.det(transform[:, :-1])))
        np.testing.assert_allclose(scores(model)[scene], expected, atol=1e-4)
        np.testing.assert_allclose(scores(model.in_scene(scene))[0], expected, atol=1e-4)


def test_statistics_are_of_each_scenes_own_frames():
    model = transforming_model()
    ids = np.ones(len(FRAMES), np.int32)
    shares = np.array([0.25, 0.75])
    occupancy = Occupancy.in_scenes(ids, np.array([0, len(FRAMES)]), shares[None])
    stats = accumulate(model, make_scorer(model.gaussians, model.states), FRAMES, occupancy)
    sums = model.states.transforms @ np.append(FRAMES.sum(axis=0), len(FRAMES))
    np.testing.assert_allclose(stats.sums.sum(axis=0), shares @ sums, atol=1e-3)
    by_scene = scores(model)[:, :, model.transitions.state_of[1]].sum(axis=1)
    assert stats.log_likelihood[0] == pytest.approx(shares @ by_scene, rel=1e-5)


def test_the_shortlist_holds_the_scene_that_made_the_frames():
    rng = np.random.default_rng(0)
    model = tiny.random_model(rng, scenes=5)
    transforms = np.tile(np.eye(tiny.DIM, tiny.DIM + 1), (5, 1, 1))
    transforms[:, :, -1] = rng.normal(0, 3, (5, tiny.DIM))
    states = model.with_scene_transforms(transforms).states
    scorer = make_scorer(model.gaussians, states)
    said = model.gaussians.means[rng.choice(states.gaussians, 200)]
    for scene, transform in enumerate(transforms):
        assert scene in shortlist(scorer, states.scene_priors, said - transform[:, -1], count=2)


def test_pooling_is_exact_for_a_diagonal_transform():
    scales = np.diag(np.linspace(0.5, 3, tiny.DIM))
    transform = np.column_stack([scales, np.arange(tiny.DIM)])
    model = transforming_model().in_scene(0).with_scene_transforms(transform[None])
    assert model.pooled().states.transforms is None
    np.testing.assert_allclose(scores(model.pooled()), scores(model), atol=1e-3)


def test_only_a_model_with_transforms_needs_format_version_2():
    model = transforming_model()
    assert encode_model(model).startswith(MARK + b'{"version": 2')
    assert encode_model(model.with_scene_transforms(None)).startswith(MARK + b'{"version": 1')


def test_format_version_2_opens():
    expected = json.loads((FIXTURES / "version2.json").read_text())
    found = scores(load_model(FIXTURES / "version2.hmm"))[:, :2]
    np.testing.assert_allclose(found, expected["log_likelihoods"], atol=1e-4)


@pytest.mark.parametrize("damage", [lambda t: t[:1], lambda t: t * 0, lambda t: t * np.nan])
def test_damaged_transforms_are_refused(damage):
    model = transforming_model()
    data = encode_model(model.with_scene_transforms(damage(model.states.transforms)))
    with pytest.raises(InputError, match=r"transform.*damaged"):
        decode_model(data, Path("final.hmm"))


def test_models_with_other_transforms_are_not_put_in_parallel():
    model = transforming_model()
    other = replace(model, states=replace(model.states, transforms=2 * model.states.transforms))
    with pytest.raises(InputError, match="transform the features differently"):
        combine([model, other], [Path("a"), Path("b")])


def tags_of(number):
    return {"room": "cave" if number % 4 == 0 else "hall"}


def echoing(rng, left, phone, right, tags):
    frames = planted.plain(rng, left, phone, right, tags) * SPREADS
    return frames @ ECHO.T + 1.0 if tags["room"] == "cave" else frames


@pytest.fixture(scope="module")
def folder(tmp_path_factory, script):
    folder = tmp_path_factory.mktemp("echoes")
    planted.write_lang(folder)
    planted.write_set(folder / "train", 400, 0, echoing, tags_of)
    planted.write_set(folder / "test", 40, 1, echoing, tags_of)
    speech = (folder / "train", folder / "lang")
    planted.run("train-mono", *planted.RAW, *planted.BRIEF, "--totgauss", 18, *speech, folder / "m")
    steps.train_scenes(*speech, folder / "m", folder / "scenes")
    as_in_paper = ("--train-opts", "--transform-iters 0")
    script("steps/train_scenes.sh", *as_in_paper, *speech, "m", "paper", cwd=folder)
    return folder


def test_a_planted_transform_is_undone(folder):
    states = load_model(folder / "scenes").states
    cave, hall = states.transforms[np.argsort(states.scene_priors), :, :-1]
    np.testing.assert_allclose(np.linalg.inv(cave) @ hall, ECHO, atol=0.1)
    assert load_model(folder / "paper").states.transforms is None
    logs = [(folder / name / "log/train.log").read_text() for name in ("scenes", "paper")]
    with_transforms, without = (float(re.findall(r"likelihood (\S+)", log)[-1]) for log in logs)
    assert with_transforms > without


@pytest.mark.parametrize("size", [1, 2])
def test_the_decoder_finds_the_room_from_a_shortlist_of_any_size(folder, size):
    planted.word_errors(folder, folder / "scenes", "--scene-shortlist", size, name=f"of{size}")
    rows = map(str.split, (folder / f"scenes/of{size}/utt2scene").read_text().splitlines())
    pairs = {(scene, tags_of(int(utterance[-4:]))["room"]) for utterance, scene in rows}
    assert len(pairs) == len(dict(pairs)) == 2
