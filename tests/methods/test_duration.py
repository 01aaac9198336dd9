"""steps/train_duration.sh and combine_parallel.sh, on features with planted duration effects."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest

from pyhmm.errors import InputError
from pyhmm.graph.phone_inventory import chain_topology
from pyhmm.methods.duration import paths, recognition, selection
from pyhmm.methods.duration.choice import best_candidate, likeliest_candidates, rate_threshold
from pyhmm.methods.duration.grid import PAPERS_GRID
from pyhmm.methods.duration.shapes import bounded_shape, short_shape, stretched_shape, with_skips
from pyhmm.methods.duration.table import read_durations
from pyhmm.model.directory import load_model
from pyhmm.model.units import units_of
from tests import peers, planted
from tests.planted import BRIEF, MEANS, RAW, run, word_errors

FIXTURES = Path(__file__).parent.parent / "fixtures"
PAPERS = ("--criterion", "errors")
WOBBLE = np.array([[-0.7], [0.7]] * 3)
PLANTED = {"a": (4, "d"), "b": (6, "c")}  # up to so many frames, a phone comes near another


def spoken(rng, means, length):
    return means[np.arange(length) * 3 // length] + rng.normal(size=(length, means.shape[1]))


def without_effect(rng, left, phone, right, tags):
    return spoken(rng, MEANS[phone], rng.integers(3, 13))


def with_effect(rng, left, phone, right, tags):
    length, (longest, near) = rng.integers(3, 13), PLANTED.get(phone, (0, phone))
    means = MEANS[near] + 1.2 if length <= longest else MEANS[phone]
    return spoken(rng, means, length)


def make_corpus(folder, sound, gaussians=0):
    """The source is estimated at the true phone boundaries, by default with single Gaussians."""
    planted.write_lang(folder)
    truth = planted.write_set(folder / "train", 500, 0, sound)
    planted.write_set(folder / "dev", 300, 1, sound)
    planted.write_set(folder / "test", 60, 2, sound)
    speech = (folder / "train", folder / "lang")
    run("train-mono", *RAW, "--num-iters", 2, "--totgauss", 1, "--nj", 1, *speech, folder / "flat")
    planted.write_true_alignment(folder / "flat", truth)
    fixed = ("--num-iters", 12, "--realign-iters", "", "--totgauss", gaussians)
    run("reestimate", *fixed, *speech, folder / "flat", folder / "mono")


def select(folder, out, *options):
    inputs = (folder / "train", folder / "lang", folder / "mono", out)
    run("select-durations", "--dev", folder / "dev", "--acwt", 0.5, *options, *inputs)
    return {record.name: record for record in read_durations(out / "durations.xml")}


def thresholds(records):
    return {name: record.threshold for name, record in records.items() if record.threshold}


def shapes(exp, *triphone):
    model = load_model(exp)
    units, _ = units_of(model, np.array([[model.phones[phone] for phone in triphone]]))
    return [len(part.states) for part in units[0].parts()]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, script):
    folder = tmp_path_factory.mktemp("durations")
    make_corpus(folder, with_effect)
    options = (*PAPERS, "--dev", "dev", "--acwt", 0.5, "train", "lang", "mono", "omd")
    script("steps/train_duration.sh", *options, cwd=folder)
    return folder


def test_omd_finds_the_planted_thresholds_and_leaves_other_phones_alone(folder):
    records = {record.name: record for record in read_durations(folder / "omd/durations.xml")}
    assert thresholds(records) == {"a": 40, "b": 60}
    assert len(records["a"].errors) == 22 == 1 + len(PAPERS_GRID)
    assert shapes(folder / "omd", "SIL", "c_B", "a_I") == [3]
    assert len(shapes(folder / "omd", "c_B", "a_I", "b_E")) == 2
    assert word_errors(folder, folder / "omd") < word_errors(folder, folder / "mono")


def with_two_tempos(rng, left, phone, right, tags):
    """A quarter of a's tokens are short, wide and shifted. The others are narrow, in six steps."""
    if phone != "a":
        return without_effect(rng, left, phone, right, tags)
    if rng.random() < 0.25:
        means = MEANS["a"].repeat([rng.integers(1, 3), 1, rng.integers(1, 3)], axis=0)
        return means + 1 + 1.5 * rng.normal(size=means.shape)
    means = (MEANS["a"].repeat(2, axis=0) + WOBBLE).repeat(rng.integers(1, 3, 6), axis=0)
    return means + 0.3 * rng.normal(size=means.shape)


@pytest.fixture(scope="module")
def tempos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tempos")
    make_corpus(folder, with_two_tempos)
    return folder, select(folder, folder / "omd")


def test_the_default_finds_the_threshold_and_each_paths_share_means_and_variances(tempos):
    folder, records = tempos
    assert records["a"].candidate == "mp50:T-4"
    model = load_model(folder / "omd")
    (unit,), _ = units_of(model, np.array([[0, model.phones["a_I"], 0]]))
    long, short = unit.parts()
    assert short.matrix[0, 1] == pytest.approx(0.25, abs=0.08)
    assert not short.matrix.diagonal().any()
    in_long, in_short = (model.states.gaussians[list(part.states)] for part in (long, short))
    steps = MEANS["a"].repeat(2, axis=0) + WOBBLE
    np.testing.assert_allclose(model.gaussians.means[in_long], steps, atol=0.15)
    # Smoothing toward the average variance of all phones would make these 0.15 and more.
    assert model.gaussians.variances[in_long].mean() == pytest.approx(0.3**2, abs=0.03)
    assert model.gaussians.variances[in_short].mean() == pytest.approx(1.5**2, rel=0.25)


def test_graphs_weigh_durations_as_the_model_says(tempos, tmp_path):
    folder, _ = tempos
    graphs = []
    for scale in (None, 0.4, 0.1):
        given = ("--self-loop-scale", scale, "--transition-scale", 0.4) if scale else ()
        run("mkgraph", *given, folder / "test_lang", folder / "omd", tmp_path / str(scale))
        graphs.append((tmp_path / str(scale) / "HCLG.fst").read_bytes())
    assert graphs[0] == graphs[1] != graphs[2]


def test_a_choice_that_recognises_dev_clearly_worse_is_dropped(tempos, tmp_path):
    folder, _ = tempos
    records = select(folder, tmp_path, "--duration-scale", 30, "--grid", "mp50:T-4")
    errors = [sum(r.errors[name] for r in records.values()) for name in ("single", "omd")]
    assert errors[0] < errors[1]
    assert not thresholds(records)
    assert load_model(tmp_path).self_loop_scale == 0.1


def test_a_rare_phone_leans_to_the_candidate_that_suits_the_others():
    gains = np.array([[900, -3, -200, np.nan], [300, 2, -100, np.nan]])
    assert likeliest_candidates(gains, np.array([300, 2, 100, 50])) == [0, 0, None, None]


@pytest.mark.parametrize("threshold", [3, 4, 5, 8])
def test_bounded_and_stretched_paths_share_out_the_durations(threshold):
    def durations(topology):
        nodes = {0}
        for frames in range(1, 13):
            nodes = {target for node in nodes for target, _ in topology[node].arcs}
            if len(topology) - 1 in nodes:
                yield frames

    three = chain_topology(3)
    assert list(durations(bounded_shape(three, threshold))) == list(range(3, threshold + 1))
    assert list(durations(stretched_shape(three, threshold + 1))) == list(range(threshold + 1, 13))


def test_md_reads_the_planted_thresholds_off_the_rates(folder, tmp_path):
    assert thresholds(select(folder, tmp_path, "--select", "md")) == {"a": 40, "b": 60}


@pytest.mark.parametrize(("kind", "spread"), [("md", 0), ("omd", 0), ("omd", 1.5)])
def test_data_without_an_effect_keeps_one_path(tmp_path, kind, spread):
    def sound(rng, *context):  # tokens vary, which two paths could exploit, but not by duration
        return without_effect(rng, *context) + spread * rng.normal(size=planted.DIM)

    make_corpus(tmp_path, sound, 70)
    records = select(tmp_path, tmp_path / "exp", "--select", kind, *PAPERS)
    assert not spread or sum(record.errors["single"] for record in records.values()) > 10
    assert not thresholds(records)


@pytest.mark.parametrize(("topology", "states"), [("T-1", 3), ("T-2", 3), ("T-3", 2)])
def test_mp_gives_every_phone_a_short_path_trained_on_short_tokens(
    folder, tmp_path, topology, states
):
    options = ("--select", "mp", "--threshold", 40, "--topology", topology)
    assert thresholds(select(folder, tmp_path, *options)) == dict.fromkeys("abcd", 40)
    model = load_model(tmp_path)
    units, _ = units_of(model, np.array([[0, model.phones["a_I"], 0]]))
    long, short = units[0].parts()
    assert (len(long.states), len(short.states)) == (3, states)
    assert (short.matrix[1, 3] > 0) == (topology == "T-2")
    centres = [model.gaussians.means[model.states.gaussians[list(p.states)]] for p in (long, short)]
    np.testing.assert_allclose(centres[0], MEANS["a"], atol=0.5)
    to_short, to_long = (
        np.linalg.norm(centres[1][-1] - m[-1]) for m in (MEANS["d"] + 1.2, MEANS["a"])
    )
    assert to_short < to_long


def test_phones_with_too_few_tokens_keep_one_path(folder, tmp_path):
    assert not thresholds(select(folder, tmp_path, "--select", "mp", "--min-tokens", 5000))


def test_tokens_of_two_frames_are_found(tmp_path):
    def hurried(rng, left, phone, right, tags):
        if phone == "a" and rng.random() < 0.3:
            return MEANS["a"][[0, 2]] + rng.normal(size=(2, planted.DIM))
        return without_effect(rng, left, phone, right, tags)

    make_corpus(tmp_path, without_effect)
    shutil.rmtree(tmp_path / "dev")
    planted.write_set(tmp_path / "dev", 100, 1, hurried)
    rates = select(tmp_path, tmp_path / "exp", "--select", "single")["a"].rates
    share = sum(r.tokens for r in rates if r.milliseconds == 20) / sum(r.tokens for r in rates)
    assert 0.2 < share < 0.4


def test_a_selection_resumes_and_notices_new_inputs(folder, tmp_path, monkeypatch):
    grid, tried = (*PAPERS, "--grid", "mp40:T-1 mp60:T-3 mp50:T-2"), []
    first = select(folder, tmp_path / "whole", *grid)
    original = recognition.PhoneTest.run

    def interrupted(self, model):
        if len(tried) == 2:
            tried.append(None)
            raise KeyboardInterrupt
        tried.append(model)
        return original(self, model)

    monkeypatch.setattr(recognition.PhoneTest, "run", interrupted)
    with pytest.raises(AssertionError):
        select(folder, tmp_path / "exp", *grid)
    monkeypatch.setattr(selection, "train_path", None)  # all are on disk
    assert select(folder, tmp_path / "exp", *grid) == first
    assert len(tried) == 5
    assert (tmp_path / "exp/final.hmm").read_bytes() == (tmp_path / "whole/final.hmm").read_bytes()
    monkeypatch.setattr(selection, "train_path", paths.train_path)
    select(folder, tmp_path / "exp", *grid, "--prior-frames", 9)
    assert len(tried) == 9


@pytest.fixture(scope="module")
def tied(folder):
    def sound(rng, left, phone, right, tags):
        return with_effect(rng, left, phone, right, tags) + 2.0 * (phone == "d" and left == "c")

    planted.write_set(folder / "varied", 500, 3, sound)
    run("align-si", "--nj", 1, folder / "varied", folder / "lang", folder / "mono", folder / "ali")
    inputs = (folder / "varied", folder / "lang", folder / "ali", folder / "ptm")
    run("train-deltas", *RAW, *BRIEF, "--tied-mixtures", "true", 40, 60, *inputs)
    return folder / "ptm"


def test_tied_mixtures_share_a_codebook_at_each_position_of_each_phone(tied):
    model = load_model(tied)
    moves, books = model.transitions, model.states.codebooks
    names = {number: name.partition("_")[0] for name, number in model.phones.items()}
    places = zip(moves.phone_of[1:], moves.pdf_class_of[1:], moves.state_of[1:], strict=True)
    uses = {(names[phone], position, books.of_state[state]) for phone, position, state in places}
    assert len(uses) == len({use[:2] for use in uses}) == len(books) < len(model.states)
    assert len(model.gaussians) > 2 * len(books)


def test_each_path_of_a_tied_mixture_model_has_codebooks_of_its_own(folder, tied, tmp_path):
    inputs = (folder / "varied", folder / "lang", tied, tmp_path)
    run("select-durations", "--select", "mp", "--threshold", 50, "--topology", "T-2", *inputs)
    before, after = load_model(tied), load_model(tmp_path)
    assert after.context.is_context_dependent
    assert len(after.states.codebooks) == len(before.states.codebooks) + 4 * 3
    assert word_errors(folder, tmp_path) < 10


def test_pomd_has_the_paths_of_all_its_models(folder, tied, tmp_path, script):
    script("steps/combine_parallel.sh", "omd", "mono", "ptm", tmp_path, cwd=folder)
    assert shapes(tmp_path, "SIL", "c_B", "a_I") == [3, 3, 3]
    assert len(shapes(tmp_path, "c_B", "a_I", "b_E")) == 4
    assert word_errors(folder, tmp_path) < word_errors(folder, folder / "mono")


def test_models_that_cannot_be_combined_are_told_apart(folder, tmp_path, cli):
    planted.write_lang(tmp_path, "--position-dependent-phones", "false")
    brief = ("--num-iters", 2, "--totgauss", 1, "--cmvn-opts", "--norm-means=false")
    run("train-mono", *brief, folder / "train", folder / "lang", tmp_path / "deltas")
    run("train-mono", *brief, *RAW, folder / "train", tmp_path / "lang", tmp_path / "plain")
    for other, message in (("deltas", "--delta-order=2"), ("plain", 'has the phone "')):
        result = cli(
            "combine-parallel", folder / "mono", tmp_path / other, tmp_path / "out", check=False
        )
        assert result.returncode == 1 and message in result.stderr and other in result.stderr
    assert not (tmp_path / "out").exists()


def test_combining_never_replaces_a_trained_model(folder, tmp_path, cli):
    mono, omd = folder / "mono", folder / "omd"
    trained = shutil.copytree(mono, tmp_path / "trained")
    bare = shutil.copytree(mono, tmp_path / "bare", ignore=shutil.ignore_patterns("ali.*"))
    for *models, out, message in (
        (omd, mono, trained, "holds alignments"),
        (omd, bare / "final.mdl", bare, "would replace one of the models"),
    ):
        assert message in cli("combine-parallel", *models, out, check=False).stderr
        assert (out / "final.hmm").read_bytes() == (mono / "final.hmm").read_bytes()


def test_a_dev_set_that_overlaps_training_gets_a_warning(folder, tmp_path, cli):
    inputs = ("--select", "single", folder / "train", folder / "lang", folder / "mono", tmp_path)
    assert "warning" in cli("select-durations", "--dev", folder / "train", *inputs).stderr
    assert "warning" not in cli("select-durations", "--dev", folder / "dev", *inputs).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "give it with --dev"),
        (("--select", "mp", "--grid", "md:T-1"), "--grid does not apply"),
        (("--grid", "mp30:T-5"), '"mp30:T-5" is not a candidate'),
    ],
)
def test_options_that_cannot_be_honoured_are_named(folder, tmp_path, cli, options, message):
    inputs = (folder / "train", folder / "lang", folder / "mono", tmp_path)
    assert message in cli("select-durations", *options, *inputs, check=False).stderr


def test_a_stored_table_is_printed(cli):
    heading, *rows = map(
        str.split, cli("show-durations", FIXTURES / "version1.durations.xml").stdout.splitlines()
    )
    table = {row[0]: dict(zip(heading, row, strict=True)) for row in rows}
    assert [table[phone]["threshold"] for phone in "abcd"] == ["40", "60", "-", "-"]
    assert int(table["a"]["<=40"]) < int(table["a"]["all"]) < int(table["a"]["<=100"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('ms="20"', 'ms="nan"', ':4: <duration> has ms="nan", which is not a time'),
        ('threshold="40"', 'threshold="inf"', ':3: <phone> has threshold="inf"'),
        ('tokens="6"', 'tokens="-6"', ':4: <duration> has tokens="-6", which is not a count'),
        ('tokens="6"', 'tokens="6.5"', "is not a count"),
        ('correct="3"', 'correct="7"', "more correct than tokens"),
        (" tokens=", " token=", ':4: <duration> lacks the attribute "tokens"'),
        ("<duration ", "<duraton ", ":4: <duraton> does not belong in <phone>"),
    ],
)
def test_damage_to_a_table_is_named_with_its_line(tmp_path, old, new, message):
    path = tmp_path / "durations.xml"
    path.write_text((FIXTURES / "version1.durations.xml").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        read_durations(path)


def test_a_table_may_hold_processing_instructions(tmp_path):
    stored, path = FIXTURES / "version1.durations.xml", tmp_path / "durations.xml"
    path.write_text(stored.read_text().replace("<phone", "<?editor fold?><phone"))
    assert read_durations(path) == read_durations(stored)


def test_the_threshold_is_the_papers_where_rates_rise():
    rng = np.random.default_rng(0)
    for _ in range(50):
        tokens = rng.integers(20, 60, 8)
        right = np.ceil(np.sort(rng.random(8)) * tokens).astype(int)
        order = np.argsort(right / tokens)
        tokens, right = tokens[order], right[order]
        lengths = np.repeat(2 + np.arange(8), tokens)
        correct = np.concatenate([np.arange(n) < k for n, k in zip(tokens, right, strict=True)])
        literal = max(d for d in set(lengths) if correct[lengths == d].mean() <= correct.mean())
        assert rate_threshold(lengths, correct, 1) == literal


def test_the_clear_winner_test_agrees_with_all_sign_patterns():
    rng = np.random.default_rng(1)
    signs = np.array(list(itertools.product((-1, 1), repeat=10))).T
    for _ in range(30):
        savings = rng.integers(-1, 3, (4, 10))
        best = savings.sum(axis=1).max()
        exact = np.mean((savings @ signs).max(axis=0) >= best)
        assert savings[best_candidate(savings, np.zeros(4), exact + 0.04)].sum() == best
        assert best_candidate(savings, np.zeros(4), exact - 0.04) is None


def test_short_shapes_and_skips_fit_a_longer_chain():
    five = chain_topology(5)
    assert [node.pdf_class for node in short_shape(five, "T-1")] == [0, 2, 4, -1]
    assert [node.pdf_class for node in short_shape(five, "T-3")] == [0, 4, -1]
    assert dict(with_skips(five)[0].arcs) == pytest.approx({0: 0.75, 1: 0.2, 4: 0.05})


@pytest.mark.parametrize("form", ["paper's", "default"])
def test_the_real_toolkits_decode_the_export_as_we_do(folder, tempos, tmp_path, peer, form):
    folder = folder if form == "paper's" else tempos[0]
    exp = folder / "omd"
    word_errors(folder, exp, "--beam", 40, scale=peers.SCALE)
    ours = peers.our_words(exp)
    run("export-kaldi", folder / "test_lang", exp, tmp_path / "kaldi")
    assert (
        peers.kaldi_words(peer, tmp_path / "kaldi", tmp_path / "kaldi/lang", folder / "test")
        == ours
    )
    run("export-htk", folder / "test_lang", exp, tmp_path / "htk")
    assert peers.hvite_words(peer, tmp_path / "htk", exp, folder / "test") == ours
