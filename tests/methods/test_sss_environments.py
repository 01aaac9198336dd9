"""Paths held over utterances, on speakers who all differ, in groups of unequal size and spread."""

import shutil

import numpy as np
import pytest

from pyhmm import steps
from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.features.transforms import apply_transform
from pyhmm.methods.sss.environments import Environments
from pyhmm.methods.sss.held_paths import _transformed, unfold
from pyhmm.model.directory import load_model
from pyhmm.search.scorer import log_likelihoods, make_scorer
from pyhmm.steps.training.directories import aligned_speech
from tests import peers, planted
from tests.planted import DIM, MEANS, RAW, run, word_errors

GROUPS = ["man"] * 10 + ["woman"] * 6 + ["boy"] * 4 + ["girl"] * 4  # by speaker
VOICES = {"man": 1, "woman": 2, "boy": 3, "girl": 3}
OPTIONS = {"num_states": 17, "num_gauss": 102, "num_iters": 11, "max_iter_inc": 4}


def tags_of(number):
    speaker = number % len(GROUPS)
    return {
        "name": f"s{speaker}",
        "group": GROUPS[speaker],
        "gender": "m" if GROUPS[speaker] in ("man", "boy") else "f",
        "age": "9" if GROUPS[speaker] in ("boy", "girl") else "30",
        "coin": "ht"[number // len(GROUPS) % 2],
    }


def sound(rng, left, phone, right, tags):
    """Each group's voice is an affine transform, which each speaker shifts a little."""
    means = 0.4 * MEANS[phone].repeat(rng.integers(2, 6, 3), axis=0)
    frames = means + rng.normal(size=means.shape) * np.linspace(0.6, 1.4, DIM)
    voice = planted.distortion(f"s{VOICES[tags['group']]}")
    own = np.random.default_rng(int(tags["name"][1:])).normal(0, 0.1, DIM)
    return frames @ voice[:, :DIM].T + 0.5 * voice[:, DIM] + own


def write_set(folder, count, seed):
    truth = planted.write_set(folder, count, seed, sound, tags_of)
    write_data_dir(folder, {"utt2spk": table(folder / "utt2name")})
    return truth


def table(path):
    return dict(line.split() for line in path.read_text().splitlines())


def train(folder, exp, data=None, ali="mono", **options):
    inputs = (data or folder / "train", folder / "lang", folder / ali)
    return steps.train_sss(*inputs, exp, **OPTIONS | options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environments")
    planted.write_lang(folder)
    truth = write_set(folder / "train", 480, 0)
    write_set(folder / "test", 240, 1)
    speech = (folder / "train", folder / "lang")
    run("train-mono", *RAW, "--num-iters", 2, "--totgauss", 1, "--nj", 1, *speech, folder / "mono")
    planted.write_true_alignment(folder / "mono", truth)
    train(folder, folder / "held", tags=["age", "gender", "coin"], num_environments=6)
    train(folder, folder / "single", domains=["context", "time"])
    return folder


def test_each_voice_gets_a_path_and_an_utterance_keeps_to_its_own(folder):
    word_errors(folder, folder / "held")
    found = table(folder / "held/decode/utt2scene")
    voices = {u: VOICES[group] for u, group in table(folder / "test/utt2group").items()}
    assert load_model(folder / "held").states.num_scenes == 3  # boys and girls share theirs
    paths = [[found[u] for u in found if voices[u] == voice] for voice in (1, 2, 3)]
    commonest = [max(own, key=own.count) for own in paths]
    assert len(set(commonest)) == 3
    assert all(own.count(path) > 0.9 * len(own) for own, path in zip(paths, commonest, strict=True))


def test_held_paths_beat_a_single_path_of_as_many_gaussians(folder):
    held, single = (load_model(folder / name) for name in ("held", "single"))
    assert len(held.gaussians) <= len(single.gaussians) == 102
    assert word_errors(folder, folder / "held") < word_errors(folder, folder / "single")
    logs = [(folder / name / "log/train.log").read_text() for name in ("held", "single")]
    assert [log.count("log-likelihood") for log in logs] == [10, 10]


def test_a_tag_that_means_nothing_leaves_the_single_path(folder, tmp_path):
    train(folder, tmp_path, tags=["coin"])
    assert (tmp_path / "final.mdl").read_bytes() == (folder / "single/final.mdl").read_bytes()


def test_a_tag_that_only_names_speakers_gets_no_path(folder, tmp_path):
    """The paper's form learns it, since it judges on the speakers that it trains on."""
    data = shutil.copytree(folder / "train", tmp_path / "train")
    groups = table(data / "utt2group")
    write_data_dir(data, {"utt2spk": groups})
    held = train(folder, tmp_path / "held", data, tags=["group"], num_iters=2)
    assert load_model(held).states.num_scenes == 1
    options = {"tags": ["group"], "num_iters": 2, "num_states": 30, "hold": "phone"}
    papers = train(folder, tmp_path / "papers", data, **options)
    assert 'domain="environment"' in (papers / "hmnet.xml").read_text()


def test_paths_never_take_more_gaussians_than_were_given(folder, tmp_path):
    model = load_model(train(folder, tmp_path, tags=["age", "gender"], num_gauss=40))
    assert (model.states.num_scenes, len(model.gaussians)) == (2, 40)


def test_adapted_speakers_need_no_paths(folder, tmp_path):
    speech = (folder / "train", folder / "lang")
    steps.train_sat(*speech, folder / "single", folder / "sat", leaves=17, gaussians=17)
    exp = train(folder, tmp_path, ali="sat", tags=["age", "gender"], num_iters=2)
    assert load_model(exp).states.num_scenes == 1


def test_a_speakers_transform_comes_before_that_of_each_utterances_environment(folder):
    _, speech, _ = aligned_speech(folder / "train", folder / "lang", folder / "mono")
    own = {speaker: planted.distortion(speaker) for speaker in speech.data.utterances_of}
    speech = speech.with_source(speech.source.with_transforms(own))
    side_of = {u: "ht".index(side) for u, side in speech.data.tag("coin").items()}
    transforms = np.array([planted.distortion("s100"), planted.distortion("s101")])
    both = _transformed(speech, Environments(["h", "t"], side_of), transforms)
    for utterance in speech.data.utterances[::7]:
        expected = apply_transform(speech.source.load(utterance), transforms[side_of[utterance]])
        np.testing.assert_allclose(both.source.load(utterance), expected, atol=1e-3)


def test_a_path_scores_frames_as_the_common_net_scores_them_transformed(folder):
    model = load_model(folder / "single")
    rng = np.random.default_rng(0)
    swap = np.eye(DIM)[::-1] * np.linspace(0.5, 3, DIM)  # keeps covariances diagonal
    far = np.column_stack([swap, np.full(DIM, 40.0)])
    paths = unfold(model, np.array([np.eye(DIM, DIM + 1), far]), ("near", "far"), silence=[])
    normal = rng.normal(size=(20, DIM))
    frames = (normal - 40) @ np.linalg.inv(swap).T
    found = log_likelihoods(make_scorer(paths.gaussians, paths.states), frames)[1]
    common = log_likelihoods(make_scorer(model.gaussians, model.states), normal)[0]
    own_weight = 1 / 1.1
    expected = common + np.log(own_weight * abs(np.linalg.det(swap)))
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_kaldi_decodes_a_paths_export_as_we_do(folder, tmp_path, peer):
    exp = shutil.copytree(folder / "held", tmp_path / "held")
    name = load_model(exp).states.scene_names[0]
    word_errors(folder, exp, "--beam", 40, "--scene", name, scale=peers.SCALE)
    export = tmp_path / "kaldi"
    run("export-kaldi", folder / "test_lang", exp, export)
    theirs = peers.kaldi_words(peer, export / "scenes" / name, export / "lang", folder / "test")
    assert theirs == peers.our_words(exp)
