"""steps/train_mixture.sh, on planted components and against the paper's equations."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.source import FeatureSource
from pyhmm.formats.htk.labels import read_mlf
from pyhmm.formats.kaldi.topology import check_topology
from pyhmm.graph.phones import token_graph
from pyhmm.methods.mixture.arcs import ArcShape, read_topology, states_for
from pyhmm.methods.mixture.phones import PhoneHmm, phone_hmm, to_model
from pyhmm.methods.mixture.starts import unimodal_start
from pyhmm.methods.mixture.ties import TiedTransitions
from pyhmm.methods.mixture.tokens import align_within_tokens
from pyhmm.model.directory import load_model
from pyhmm.model.transitions import Scales
from pyhmm.search.scorer import make_scorer
from pyhmm.search.searcher import Searcher
from pyhmm.search.trellis import Pruning
from pyhmm.steps.training.directories import aligned_speech
from pyhmm.train.statistics import Occupancy, accumulate
from tests import peers, planted, tiny
from tests.planted import DIM, MEANS, RAW, run, word_errors

MIXING = np.eye(DIM) + 0.8 * np.eye(DIM, k=1)  # correlates the features of "a"
PAPER = ("--covariance", "full", "--variance-prior", 50, "--unimodal-iters", 3, "--min-gain", 0)
APART = np.array([3.0, -3, 3, -3, 3, -3])


def sound(rng, left, phone, right, tags):
    """a has correlated noise; b has two modes; c starts otherwise after silence."""
    means = MEANS[phone].copy()
    means += APART * rng.choice([-1, 1]) * (phone == "b")
    means[0] += 4.0 * (phone == "c" and left == "SIL")
    frames = means.repeat(rng.integers(2, 6, 3), axis=0)
    return frames + rng.normal(size=frames.shape) @ (MIXING if phone == "a" else np.eye(DIM))


@pytest.fixture(scope="module")
def folder(tmp_path_factory, script):
    folder = tmp_path_factory.mktemp("mixtures")
    planted.write_lang(folder)
    truth = planted.write_set(folder / "train", 300, 0, sound)
    planted.write_set(folder / "test", 30, 1, sound)
    inputs = (folder / "train", folder / "lang", folder / "mono")
    run("train-mono", *RAW, "--num-iters", 2, "--totgauss", 1, "--nj", 1, *inputs)
    planted.write_true_alignment(folder / "mono", truth)
    options = ("--components", 2, "--num-states", 4, "--num-iters", 12, "--init", "tokens", *PAPER)
    script("steps/train_mixture.sh", *options, "train", "lang", "mono", "mix", cwd=folder)
    return folder


def train(folder, out, *options):
    run("train-mixture", *options, folder / "train", folder / "lang", folder / "mono", out)
    return load_model(out)


def hmm_of(model, name):
    return phone_hmm(model, model.phones[name + "_I"])


def likelihoods_logged(exp):
    lines = (exp / "log/train.log").read_text().splitlines()
    return [float(line.split("likelihood ")[1].split()[0]) for line in lines if "iteration" in line]


def test_components_find_the_planted_modes_and_none_where_there_are_none(folder):
    model = load_model(folder / "mix")
    b, d = hmm_of(model, "b"), hmm_of(model, "d")
    modes = np.concatenate([MEANS["b"] + APART, MEANS["b"] - APART])
    assert np.linalg.norm(modes[:, None] - b.means.reshape(-1, DIM), axis=2).min(axis=1).max() < 0.6
    np.testing.assert_allclose(b.covariance, np.eye(DIM), atol=0.3)  # the means explain the modes
    loops = np.diff(d.shape.ends)[:, 0] == 0
    assert np.linalg.norm(np.diff(d.means[loops], axis=1), axis=2).max() < 0.2 * np.linalg.norm(
        2 * APART
    )


def test_each_phone_has_one_covariance_and_it_is_the_planted_one(folder):
    model = load_model(folder / "mix")
    assert len(model.gaussians.covariances) == 5 and not model.context.is_context_dependent
    np.testing.assert_allclose(hmm_of(model, "a").covariance, MIXING.T @ MIXING, atol=0.3)
    np.testing.assert_allclose(hmm_of(model, "d").covariance, np.eye(DIM), atol=0.3)


def test_baum_welch_raises_the_likelihood_and_the_model_decodes(folder):
    logged = likelihoods_logged(folder / "mix")
    assert logged[-1] > logged[2] + 0.1
    assert word_errors(folder, folder / "mix") < 3


@pytest.mark.parametrize(
    ("covariance", "sharing"),
    [("full", "phone"), ("diag", "phone"), ("diag", "transition"), ("diag", "gaussian")],
)
def test_the_multiple_branch_form_gets_the_same_update(folder, tmp_path, covariance, sharing):
    options = (
        "--sharing",
        sharing,
        "--components",
        3,
        "--num-iters",
        1,
        "--covariance",
        covariance,
        "--init",
        folder / "three",
    )
    if not (folder / "three").exists():
        train(folder, folder / "three", "--components", 3, "--num-iters", 1)
    wide = ("--beam", 1000)
    mixture = train(folder, tmp_path / "mixture", *options, *wide)
    branches = train(folder, tmp_path / "branches", *options, *wide, "--form", "branches")
    assert branches.states.sizes.max() == 1
    np.testing.assert_allclose(branches.gaussians.means, mixture.gaussians.means, atol=5e-3)
    np.testing.assert_allclose(
        branches.gaussians.covariances, mixture.gaussians.covariances, atol=2e-3
    )
    topology = branches.transitions.topologies[branches.phones["a_I"]]
    found = [p for node in topology if node.pdf_class < 0 for _, p in node.arcs]
    np.testing.assert_allclose(found, hmm_of(mixture, "a").as_branches().probabilities, atol=1e-3)


def uneven(rng, left, phone, right, tags):
    """b has a common narrow mode and a rare wide one; d is wide."""
    means = MEANS[phone].repeat(rng.integers(2, 6, 3), axis=0)
    is_rare = (rng.random((len(means), 1)) < 0.25) & (phone == "b")
    deviations = np.where(is_rare, 2, {"b": 0.7, "d": 2}.get(phone, 1))
    return means + is_rare * APART + deviations * rng.normal(size=means.shape)


@pytest.fixture(scope="module")
def unequal(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unequal")
    planted.write_lang(folder)
    truth = planted.write_set(folder / "train", 300, 0, uneven)
    inputs = (folder / "train", folder / "lang", folder / "mono")
    run("train-mono", *RAW, "--num-iters", 2, "--totgauss", 1, "--nj", 1, *inputs)
    planted.write_true_alignment(folder / "mono", truth)
    return folder


def test_splitting_finds_modes_of_unequal_weight_and_variance(unequal, tmp_path):
    """On b's first self-loop. Further in, the choice of a transition can stand for a mode."""
    model = train(unequal, tmp_path, "--components", 2, "--num-states", 4, "--variance-prior", 5)
    (state,) = model.context.states_of(np.array([(0, model.phones["b_I"], 0, 0)]))
    span = slice(*model.states.offsets[state : state + 2])
    weights = model.states.weights[0, span]
    rare, common = model.states.gaussians[span][np.argsort(weights)]
    pool = model.gaussians
    assert weights.min() == pytest.approx(0.25, abs=0.08)
    np.testing.assert_allclose(pool.means[rare] - pool.means[common], APART, atol=0.6)
    np.testing.assert_allclose(pool.variances[[rare, common]].mean(axis=1), [4, 0.49], rtol=0.3)


def test_rare_transitions_get_fewer_components_and_the_model_can_be_borrowed(unequal, tmp_path):
    model = train(unequal, tmp_path / "first", "--components", 5, "--num-iters", 1)
    assert model.states.sizes.min() == 1 and model.states.sizes.max() == 5
    np.testing.assert_allclose(hmm_of(model, "b").weights.sum(axis=1), 1, rtol=1e-5)
    options = ("--components", 5, "--init", tmp_path / "first", "--num-iters", 1)
    assert set(train(unequal, tmp_path / "second", *options).states.sizes) == {5}


@pytest.mark.parametrize("covariance", ["full", "diag"])
@pytest.mark.parametrize(("sharing", "count"), [("all", 1), ("phone", 5), ("transition", 5 * 8)])
def test_splitting_keeps_the_sharing(unequal, tmp_path, covariance, sharing, count):
    options = ("--components", 2, "--num-states", 4, "--num-iters", 1, "--unimodal-iters", 1)
    model = train(unequal, tmp_path, *options, "--covariance", covariance, "--sharing", sharing)
    assert len(model.gaussians.covariances) == count < len(model.gaussians)
    assert model.gaussians.is_full == (covariance == "full")


def test_a_phones_covariance_shrinks_to_the_pooled_one_by_its_count(unequal, tmp_path):
    options = ("--components", 2, "--num-states", 4, "--sharing", "phone", "--prior-frames", 0)
    free = train(unequal, tmp_path / "free", *options, "--variance-prior", 0)
    shrunk = train(unequal, tmp_path / "shrunk", *options, "--variance-prior", 3000)
    _, _, alignment = aligned_speech(unequal / "train", unequal / "lang", tmp_path / "free")
    states = free.transitions.state_of[np.concatenate(alignment)]
    frames = np.bincount(states // 8)  # of each phone, whose HMM has 8 transitions
    own = free.gaussians.covariances.mean(axis=1)
    pooled = np.average(own, weights=frames)
    expected = (frames * own + 3000 * pooled) / (frames + 3000)
    assert np.abs(expected / own - 1).max() > 0.25
    np.testing.assert_allclose(shrunk.gaussians.covariances.mean(axis=1), expected, rtol=0.05)


def test_baum_welch_stops_at_the_first_small_gain(unequal, tmp_path):
    options = ("--components", 2, "--init", "tokens", "--unimodal-iters", 1, "--num-iters", 50)
    train(unequal, tmp_path, *options, "--min-gain", 0.01)
    gains = np.diff(likelihoods_logged(tmp_path)[1:])
    assert len(gains) > 1 and gains[:-1].min() >= 0.01 > gains[-1]


def test_the_first_alignments_keep_the_sources_edges(unequal):
    """Even under HMMs whose means are useless."""
    source, speech, alignment = aligned_speech(
        unequal / "train", unequal / "lang", unequal / "mono"
    )
    hmms = unimodal_start(speech, source, alignment, [4] * 5, full=False)
    model = to_model([replace(hmm, means=-hmm.means) for hmm in hmms], source)
    found = align_within_tokens(speech, model, source, alignment)
    for ours, theirs in zip(found, alignment, strict=True):
        phones = model.transitions.phone_of[ours]
        np.testing.assert_array_equal(phones, source.transitions.phone_of[theirs])


def random_hmm(rng, states, full):
    shape, factor = ArcShape(states), rng.normal(size=(tiny.DIM, tiny.DIM))
    covariance = factor @ factor.T + np.eye(tiny.DIM)
    arcs = len(shape.ends)
    return PhoneHmm(
        [1],
        shape,
        shape.normalised(rng.uniform(0.2, 1, arcs)),
        rng.dirichlet(np.ones(2), arcs),
        rng.normal(size=(arcs, 2, tiny.DIM)),
        covariance if full else np.diag(covariance),
    )


def enumerate_paths(hmm, features):
    """Equation 1 over every sequence of states: the likelihood, and each component's frames."""
    covariance = hmm.covariance if hmm.covariance.ndim == 2 else np.diag(hmm.covariance)
    offsets = features[:, None, None] - hmm.means
    distances = np.einsum("tamd,de,tame->tam", offsets, np.linalg.inv(covariance), offsets)
    parts = hmm.weights * np.exp(-distances / 2) / np.sqrt(np.linalg.det(2 * np.pi * covariance))
    arc_of = {tuple(ends): arc for arc, ends in enumerate(hmm.shape.ends.tolist())}
    total, counts = 0.0, np.zeros(hmm.weights.shape)
    for steps in itertools.product(range(3), repeat=len(features)):
        states = np.cumsum([0, *steps]).tolist()
        arcs = [arc_of.get(pair) for pair in itertools.pairwise(states)]
        if states[-1] == hmm.shape.states - 1 and None not in arcs:
            emitted = parts[np.arange(len(arcs)), arcs]
            weight = np.prod(hmm.probabilities[arcs] * emitted.sum(axis=1))
            total += weight
            np.add.at(counts, arcs, weight * emitted / emitted.sum(axis=1, keepdims=True))
    return np.log(total), counts / total


@pytest.mark.parametrize("form", ["mixture", "branches", "in training"])
@pytest.mark.parametrize(("states", "full"), [(4, True), (5, False), (7, True)])
def test_every_form_equals_the_enumeration_of_the_papers_hmm(form, states, full):
    rng = np.random.default_rng(states)
    hmm, features = random_hmm(rng, states, full), rng.normal(size=(6, tiny.DIM))
    model = to_model([hmm.as_branches() if form == "branches" else hmm], tiny.random_model(rng))
    check_topology(model.transitions.topologies[1])
    if form == "in training":
        model = replace(model, transitions=TiedTransitions([hmm], model.transitions.slots).start)
    graph = token_graph(np.array([[0, 1, 0]]), model)
    scorer = make_scorer(model.gaussians, model.states)
    searcher = Searcher(graph.with_label_costs(model.transitions.costs(Scales(1, 1))), scorer)
    found = searcher.posteriors(0, features, Pruning(1.0, 1e9), beam=30)
    likelihood, counts = enumerate_paths(hmm, features)
    assert -found.cost == pytest.approx(likelihood, abs=1e-3)
    occupancy = Occupancy(found.frames, found.ids, found.weights, np.zeros_like(found.ids))
    np.testing.assert_allclose(
        accumulate(model, scorer, features, occupancy).counts, counts.ravel(), atol=1e-4
    )


def test_a_topology_gives_back_its_probabilities():
    hmm = random_hmm(np.random.default_rng(0), 10, False)
    shape, probabilities = read_topology(hmm.shape.topology(hmm.probabilities))
    assert shape == hmm.shape and len(probabilities) == 26
    np.testing.assert_array_equal(probabilities, hmm.probabilities)
    assert read_topology(tiny.SHAPES["skips"]) is None


def test_longer_phones_get_more_states():
    assert [states_for(np.full(50, frames)) for frames in (3, 8, 12, 40)] == [4, 5, 7, 10]
    assert states_for(np.array([2] * 10 + [40] * 40)) == 5  # so that the short tokens still fit


def test_generalised_triphones_have_the_mixtures_size_and_follow_the_context(folder, tmp_path):
    options = ("--components", 4, "--num-states", 4)
    model = train(folder, tmp_path / "tri", "--form", "triphones", *options)
    mixture = train(folder, tmp_path / "mix", "--init", "triphone", *options)
    assert model.gaussians.num_parameters == mixture.gaussians.num_parameters
    events = [
        (model.phones[left], model.phones["c_B"], model.phones["a_I"], 0) for left in ("SIL", "b_E")
    ]
    after_silence, after_b = model.gaussians.means[model.context.states_of(np.array(events))]
    np.testing.assert_allclose(after_silence - after_b, 4, atol=1)
    assert np.abs(hmm_of(mixture, "c").means[0] - after_silence).max(axis=1).min() < 1
    assert word_errors(folder, tmp_path / "tri") < 10


def test_another_speakers_model_is_the_start(folder, tmp_path):
    model = train(folder, tmp_path, "--init", folder / "mix", "--num-iters", 1, *PAPER)
    theirs = hmm_of(load_model(folder / "mix"), "b")
    np.testing.assert_allclose(hmm_of(model, "b").means[0], theirs.means[0], atol=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--num-states", 3), "give 4 to 10"),
        (("--form", "triphones", "--components", 5), "a square"),
        (("--init", "mono"), "not a phonemic mixture model"),
        (("--init", "mix", "--components", 5), "it has 2 components"),
        (("--form", "branches", "--init", "split"), "give --init tokens"),
        (("--init", "token"), "no such file"),
    ],
)
def test_what_cannot_be_honoured_is_named(folder, tmp_path, cli, monkeypatch, options, message):
    monkeypatch.chdir(folder)
    assert (
        message
        in cli("train-mixture", *options, "train", "lang", "mono", tmp_path, check=False).stderr
    )


def test_hvite_aligns_with_the_shared_full_covariances_and_agrees(folder, tmp_path, peer):
    """Each of HVite's phones, scored here by the best path through the same frames."""
    exp, data = folder / "mix", folder / "test"
    run("export-htk", folder / "test_lang", exp, tmp_path)
    assert (tmp_path / "hmmdefs").read_text().count("<INVCOVAR>") == 5
    run("export-features", "--format", "htk", exp, data, tmp_path / "features")
    run("text-to-mlf", data / "text", tmp_path / "words.mlf")
    system = ("-C", "config", "-H", "hmmdefs", "-S", "features/script", "-I", "words.mlf")
    labels = ("-a", "-m", "-b", "!SIL", "-l", "*", "-i", "found.mlf", "dict", "hmmlist")
    peers.call(peer("HVite"), *system, *labels, cwd=tmp_path)
    model = load_model(exp)
    source, entries = (
        FeatureSource(DataDir.read(data), model.front_end),
        read_mlf(tmp_path / "found.mlf"),
    )
    assert len(entries) == 30
    for entry in entries:
        ours = peers.token_likelihoods(model, source.load(entry.name), entry.labels)
        np.testing.assert_allclose(ours, [label.score for label in entry.labels], rtol=1e-4)


def test_kaldi_decodes_diagonal_models_and_the_likelihoods_of_full_ones(
    folder, tmp_path, peer, cli
):
    exp = tmp_path / "diag"
    train(folder, exp, "--components", 2, "--covariance", "diag", "--num-iters", 2)
    word_errors(folder, exp, "--beam", 40, scale=peers.SCALE)
    note = cli("export-kaldi", folder / "test_lang", exp, tmp_path / "kaldi").stderr
    assert "--transition-scale 0.1" in note
    found = peers.kaldi_words(peer, tmp_path / "kaldi", tmp_path / "kaldi/lang", folder / "test")
    assert found == peers.our_words(exp)

    exp = folder / "mix"
    word_errors(folder, exp, "--beam", 40, scale=peers.SCALE)
    run("compute-likes", exp, f"scp:{folder}/test/feats.scp", f"ark:{tmp_path}/likes")
    search = (f"--acoustic-scale={peers.SCALE}", "--beam=40", "final.mdl", "graph/HCLG.fst")
    tables = (f"ark:{tmp_path}/likes", "ark:/dev/null", "ark,t:-")
    text = peers.call(peer("latgen-faster-mapped"), *search, *tables, cwd=exp)
    assert peers.named(text, folder / "lang") == peers.our_words(exp)
