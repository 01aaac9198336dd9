"""Feature-dependent splitting, on features that each have a structure of their own."""

from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

from pyhmm.errors import InputError
from pyhmm.formats.container import Container
from pyhmm.methods.fdsss.timing import share_boundaries
from pyhmm.methods.fdsss.trees import Limits, grow_trees
from pyhmm.model.directory import load_model
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.states import States
from pyhmm.model.units import units_of
from pyhmm.search.scorer import make_scorer
from pyhmm.train.moments import log_likelihood, moments_by_group
from pyhmm.train.statistics import Occupancy, accumulate
from pyhmm.train.update import UpdateOptions, update
from tests import peers, planted, tiny
from tests.planted import BRIEF, DIM, RAW, run, word_errors

FIXTURES = Path(__file__).parent.parent / "fixtures"
IDENTITY, LEFT, RIGHT, EARLY, LATE, NOISE = range(DIM)
SILENCE_STATES = 5
ASYNC = ("--type", "async", "--num-params", 2 * (SILENCE_STATES * DIM + 13))
DEVIATIONS = np.array([1, 0.3, 3, 2, 0.5, 10])


def stay(rng, mean):
    return rng.geometric(1 / mean)


def features_apart(rng, left, phone, right, tags):
    first, middle, last = (stay(rng, 4) for _ in range(3))
    frames = rng.normal(size=(first + middle + last, DIM))
    if phone != "SIL":
        frames[:, IDENTITY] += 4 * (1 + "abcd".index(phone))
        frames[:, LEFT] += 4 * (left == "c")
        frames[:, RIGHT] += 4 * (right == "d")
        frames[first:, EARLY] += 5
        frames[first + middle :, LATE] += 5
    return frames * DEVIATIONS


def make_corpus(folder, sound):
    planted.write_lang(folder, "--position-dependent-phones", "false")
    truth = planted.write_set(folder / "train", 300, 0, sound)
    planted.write_set(folder / "test", 40, 1, sound)
    inputs = (folder / "train", folder / "lang", folder / "mono")
    run("train-mono", *RAW, *BRIEF, "--num-iters", 2, "--nj", 1, *inputs)
    planted.write_true_alignment(folder / "mono", truth)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, script):
    folder = tmp_path_factory.mktemp("features")
    make_corpus(folder, features_apart)
    script(
        "steps/train_fdsss.sh",
        *ASYNC,
        "--split-opts",
        "--tying-loss 0",
        "train",
        "lang",
        "mono",
        "fd",
        cwd=folder,
    )
    word_errors(folder, folder / "fd", "--beam", 40, scale=peers.SCALE)
    return folder


def split(folder, out, *options):
    run("split-features", *options, folder / "train", folder / "lang", folder / "mono", out)
    return load_model(out)


def scalars_by_context(model):
    """(left, phone, right, slot, feature) numbers of scalar states."""
    speech = [model.phones[phone] for phone in "abcd"]
    units, chosen = units_of(model, np.array(list(product(speech, repeat=3))))
    states = np.array([units[number].states for number in chosen])
    return model.gaussians.scalar_of[model.states.gaussians[states]].reshape(4, 4, 4, -1, DIM)


def varies_with(scalars):
    names = ("left", "phone", "right", "time")
    return [name for axis, name in enumerate(names) if np.diff(scalars, axis=axis).any()]


def test_each_feature_gets_its_own_structure(folder):
    scalars = scalars_by_context(load_model(folder / "fd"))
    found = [varies_with(scalars[..., feature]) for feature in range(DIM)]
    assert found == [["phone"], ["left"], ["right"], ["time"], ["time"], []]
    changes = np.diff(scalars, axis=3) != 0
    assert (changes[..., EARLY] == [True, False]).all()
    assert (changes[..., LATE] == [False, True]).all()
    assert word_errors(folder, folder / "fd", name="plain") < 3


def test_the_count_and_the_table_are_true(folder, cli):
    pool = load_model(folder / "fd").gaussians
    distinct = [len(np.unique(pool.means[:, feature])) for feature in range(DIM)]
    assert [count - SILENCE_STATES for count in distinct] == [4, 2, 2, 2, 2, 1]
    assert f"parameters      {2 * sum(distinct)}\n" in cli("model-info", folder / "fd").stdout
    table = np.loadtxt(folder / "fd/features.tsv", skiprows=1)
    assert table[:, 1].tolist() == distinct
    assert table[NOISE, 2] == pytest.approx(np.unique(pool.variances[:, NOISE]).mean(), rel=1e-5)


def test_nothing_is_found_where_there_is_nothing(tmp_path):
    make_corpus(tmp_path, lambda rng, *_: rng.normal(size=(2 + stay(rng, 60), DIM)))
    model = split(tmp_path, tmp_path / "async", "--type", "async")
    assert model.gaussians.num_parameters == 2 * DIM * (SILENCE_STATES + 1)
    model = split(tmp_path, tmp_path / "sync", "--num-gauss", 1, "--min-gain", 12)
    assert model.gaussians.num_parameters == 2 * DIM * (SILENCE_STATES + 3)


def test_the_limit_on_allophones_ties_composite_states(folder, tmp_path):
    assert load_model(folder / "fd").num_states == SILENCE_STATES + 4 * 3 * 4
    few = split(folder, tmp_path, *ASYNC, "--max-allophones", 2)
    assert few.num_states == SILENCE_STATES + 4 * 3 * 2
    assert varies_with(scalars_by_context(few)[..., IDENTITY]) == ["phone"]


def two_voices(rng, left, phone, right, tags):
    """Only the rarer and narrower voice is coloured by its left neighbour."""
    frames = rng.normal(size=(6 + stay(rng, 6), DIM))
    if phone != "SIL":
        if rng.random() < 0.35:
            frames *= 0.6
            frames[:, [EARLY, LATE, NOISE]] += 8
            frames[:, LEFT] += 2.5 * (left == "c")
        frames[:, IDENTITY] += 6 * (1 + "abcd".index(phone))
    return frames


@pytest.fixture(scope="module")
def voices(tmp_path_factory):
    folder = tmp_path_factory.mktemp("voices")
    make_corpus(folder, two_voices)
    return folder


def test_each_component_of_a_mixture_has_context_classes_of_its_own(voices, tmp_path):
    model = split(voices, tmp_path, "--num-gauss", 2 * (SILENCE_STATES + 4 * 3), "--min-gain", 30)
    pool = model.gaussians
    phones = model.phones
    for phone in "abcd":
        triphones = np.array([(phones[left], phones[phone], phones["a"]) for left in "bc"])
        units, chosen = units_of(model, triphones)
        shifts = []
        for number in chosen:
            own = model.states.select(np.array(units[number].states[:1])).gaussians
            is_rare = pool.means[own, NOISE] > 4
            shifts.append([pool.means[own[side], LEFT].mean() for side in (~is_rare, is_rare)])
        common, rare = np.diff(shifts, axis=0)[0]
        assert common == 0
        assert rare == pytest.approx(2.5, abs=0.4)


def test_retraining_keeps_the_budget_though_a_composite_gaussian_starves(folder, tmp_path):
    inputs = (folder / "train", folder / "lang", folder / "mono")
    start = split(folder, tmp_path / "start", "--num-gauss", 150, "--min-frames", 100)
    run("reestimate", "--method", "fdsss", "--model", tmp_path / "start", *inputs, tmp_path / "exp")
    trained = load_model(tmp_path / "exp")
    assert trained.states.weights.min() < 0.005
    assert trained.gaussians.num_parameters <= start.gaussians.num_parameters


@pytest.mark.parametrize("size", [4, 9, 20, 1000])
def test_the_trees_are_those_of_making_the_best_split_each_time(size):
    rng = np.random.default_rng(size)
    triphones = rng.integers(5, size=(60, 3))
    roots = rng.integers(2, size=60)
    items = np.repeat(np.arange(60), rng.geometric(0.1, 60))
    frames = rng.normal(rng.normal(size=(60, 2))[items], rng.uniform(0.2, 2, (60, 2))[items])
    moments = moments_by_group(frames, items, 60)
    answers = rng.random((3, 5, 6)) < 0.5
    limits = Limits(min_gain=3.0, min_frames=25.0, floor=0.5)

    def worth(feature, members):
        own = moments[members][:, [0, 1 + feature, 3 + feature]].sum(axis=0)
        return log_likelihood(own, limits.floor) if own[0] >= limits.min_frames else -np.inf

    states = [(feature, roots == root) for feature in range(2) for root in range(2)]
    while len(states) < size:
        splits = []
        for (number, (feature, own)), axis, q in product(enumerate(states), range(3), range(6)):
            yes = answers[axis, triphones[:, axis], q]
            halves = [(feature, own & yes), (feature, own & ~yes)]
            gain = sum(worth(*half) for half in halves) - worth(feature, own)
            splits.append((gain, number, halves))
        gain, number, halves = max(splits, key=lambda split: split[0])
        if gain <= limits.min_gain:
            break
        states[number : number + 1] = halves

    scalars = grow_trees(triphones, moments, roots, answers.astype(float), [limits] * 2, size)
    assert scalars.max() + 1 == len(states)
    for feature, own in states:
        assert np.array_equal(scalars[:, feature] == scalars[own, feature][0], own)


def test_synchronous_features_change_together(folder, tmp_path):
    options = ("--num-gauss", 1, "--min-gain", 300, "--tying-loss", 0)
    scalars = scalars_by_context(split(folder, tmp_path, *options))
    assert np.diff(scalars, axis=3).all()
    found = [varies_with(scalars[..., feature]) for feature in (IDENTITY, LEFT, RIGHT, NOISE)]
    assert found == [["phone", "time"], ["left", "time"], ["right", "time"], ["time"]]


def test_the_baseline_splits_whole_vectors_within_the_same_budget(folder, tmp_path):
    model = split(folder, tmp_path, "--type", "vector", "--num-params", 185, "--max-length", 5)
    scalars = scalars_by_context(model)
    assert model.gaussians.num_parameters == 180 and scalars.shape[3] == 5
    assert len({len(np.unique(scalars[..., feature])) for feature in range(DIM)}) == 1


def test_tying_survives_more_training_and_only_split_gaussians_leave_it(folder, tmp_path):
    inputs, before = (folder / "train", folder / "lang", folder / "fd"), load_model(folder / "fd")
    run("reestimate", "--num-iters", 3, "--baum-welch", "true", *inputs, tmp_path / "same")
    same = load_model(tmp_path / "same").gaussians
    np.testing.assert_array_equal(same.scalar_of, before.gaussians.scalar_of)
    assert not np.array_equal(same.means, before.gaussians.means)
    run(
        "reestimate",
        "--num-iters",
        3,
        "--max-iter-inc",
        1,
        "--totgauss",
        len(same) + 2,
        *inputs,
        tmp_path,
    )
    grown = load_model(tmp_path).gaussians
    assert len(grown) == len(same) + 2
    assert same.num_parameters < grown.num_parameters <= same.num_parameters + 4 * 2 * DIM


def test_a_tied_update_pools_each_scalars_frames():
    rng = np.random.default_rng(0)
    model = tiny.random_model(rng)
    scalar_of = 4 * np.arange(tiny.DIM) + rng.integers(4, size=(len(model.states), tiny.DIM))
    pool = Gaussians.from_scalars(rng.normal(size=12), np.ones(12), scalar_of)
    model = replace(model, gaussians=pool, states=States.one_gaussian_each(len(pool)))
    features, ids = (
        rng.normal(size=(900, tiny.DIM)),
        rng.integers(1, model.transitions.num_ids, 900),
    )
    stats = accumulate(
        model, make_scorer(pool, model.states), features, Occupancy.from_alignment(ids)
    )
    new = update(model, stats, UpdateOptions(0, 0))
    means, variances, _ = new.gaussians.scalars()
    frames = [features[pool.scalar_of[model.transitions.state_of[ids]] == n] for n in range(12)]
    np.testing.assert_allclose(means, [own.mean() for own in frames], atol=1e-6)
    np.testing.assert_allclose(variances, [own.var() for own in frames], atol=1e-6)
    transitions = new.transitions
    arcs = np.column_stack([transitions.phone_of, transitions.node_of, transitions.target_of])
    assert len(np.unique(np.column_stack([arcs, transitions.log_probs]), axis=0)) == len(
        np.unique(arcs, axis=0)
    )


@pytest.mark.parametrize("slots", [1, 3, 5])
def test_each_feature_takes_the_nearest_shared_boundaries_and_keeps_its_states(slots):
    rng = np.random.default_rng(slots)
    lengths = rng.integers(1, slots + 1, (20, 6))
    durations = rng.uniform(1, 9, (20, 6, slots)) * (np.arange(slots) < lengths[..., None])
    places, widths = share_boundaries(durations)
    np.testing.assert_allclose(widths.sum(axis=1), 1)
    for a, f in np.ndindex(lengths.shape):
        assert np.unique(places[a, f]).tolist() == list(range(lengths[a, f]))
        own = np.cumsum(durations[a, f])[: lengths[a, f] - 1] / durations[a, f].sum()
        shared = np.cumsum(widths[a])[:-1]
        best = min(((np.array(c) - own) ** 2).sum() for c in combinations(shared, len(own)))
        assert ((shared[np.diff(places[a, f]) > 0] - own) ** 2).sum() == pytest.approx(best)


def test_a_stored_model_with_scalar_tying_opens():
    pool = load_model(FIXTURES / "version1.scalars.hmm").gaussians
    assert pool.num_parameters == 24 and len(pool) == 24
    np.testing.assert_array_equal(pool.means, pool.scalar_of)


@pytest.mark.parametrize("fault", ["rows for scalars", "one scalar in two features"])
def test_inconsistent_stored_scalars_are_refused(tmp_path, fault):
    file, path = Container("model", version=1), tmp_path / "final.hmm"
    stored = (FIXTURES / "version1.scalars.hmm").read_bytes()
    header, arrays = file.decode(stored, path, lambda *parts: parts)
    numbers = arrays["scalar_of"]
    if fault == "rows for scalars":
        arrays.update(
            {name: arrays[name][numbers] for name in ("scalar_means", "scalar_variances")}
        )
        arrays["scalar_of"] = np.arange(len(numbers))
    else:
        numbers[0, 1] = numbers[0, 0]
    path.write_bytes(file.encode(header, arrays))
    with pytest.raises(InputError, match=r"scalar.*damaged"):
        load_model(path)


@pytest.mark.parametrize("kind", [("--type", "async"), ("--num-gauss", 1)])
def test_broad_questions_still_tell_the_phones_apart(folder, tmp_path, kind):
    (tmp_path / "questions").write_text("a b\nc d\n")
    model = split(folder, tmp_path, *kind, "--questions", tmp_path / "questions")
    assert len(np.unique(scalars_by_context(model)[0, :, 0, 0, IDENTITY])) == 4


def test_data_of_silence_alone_is_refused(folder, tmp_path, cli):
    truth = planted.write_set(tmp_path / "train", 12, 0)
    (tmp_path / "train/text").write_text("".join(f"{name} <UNK>\n" for name in truth))
    inputs = (tmp_path / "train", folder / "lang", tmp_path / "mono")
    run("train-mono", *RAW, *BRIEF, "--num-iters", 2, "--nj", 1, *inputs)
    result = cli("split-features", *inputs, tmp_path / "exp", check=False)
    assert "no phone that may be split is said" in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--type", "async", "--num-params", 20), "take 72 parameters; raise --num-params"),
        (("--num-params", 400, "--num-gauss", 40), "--num-gauss alone is over the budget"),
        (("--type", "vector", "--num-gauss", 40), "leave out --num-gauss"),
    ],
)
def test_sizes_that_cannot_be_had_are_refused(folder, tmp_path, cli, options, message):
    inputs = (folder / "train", folder / "lang", folder / "mono", tmp_path)
    assert message in cli("split-features", *options, *inputs, check=False).stderr


def test_the_real_toolkits_decode_the_export_as_we_do(folder, tmp_path, peer):
    exp, ours = folder / "fd", peers.our_words(folder / "fd")
    run("export-kaldi", folder / "test_lang", exp, tmp_path / "kaldi")
    assert (
        peers.kaldi_words(peer, tmp_path / "kaldi", tmp_path / "kaldi/lang", folder / "test")
        == ours
    )
    run("export-htk", folder / "test_lang", exp, tmp_path / "htk")
    assert peers.hvite_words(peer, tmp_path / "htk", exp, folder / "test") == ours
