"""steps/train_sss.sh and pyhmm split-states, on features with structure planted in each domain."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from lxml import etree

from pyhmm.model.directory import load_model
from pyhmm.model.units import units_of
from tests import peers, planted
from tests.planted import BRIEF, DIM, MEANS, RAW, run, word_errors

FIXTURES = Path(__file__).parent.parent / "fixtures"


def tags_of(number):
    return {"gender": "fm"[number % 2], "coin": "ht"[number // 2 % 2]}


def speak(rng, means):
    frames = means.repeat(rng.geometric(0.3, len(means)), axis=0)  # as a self-loop would stay
    return frames + rng.normal(size=frames.shape)


def unstructured(rng, left, phone, right, tags):
    return speak(rng, MEANS[phone])


def structured(rng, left, phone, right, tags):
    """a starts otherwise after c; b's middle depends on gender; c has a fourth stretch."""
    means = MEANS[phone].copy()
    means[0] += 3.0 * (phone == "a" and left == "c")
    means[1] += 3.0 * (phone == "b" and tags["gender"] == "f")
    return speak(rng, np.insert(means, 1, np.full(DIM, -4.0), axis=0) if phone == "c" else means)


def make_corpus(folder, sound):
    planted.write_lang(folder)
    truth = planted.write_set(folder / "train", 400, 0, sound, tags_of)
    planted.write_set(folder / "test", 40, 1, sound, tags_of)
    inputs = (folder / "train", folder / "lang", folder / "mono")
    run("train-mono", *RAW, *BRIEF, "--num-iters", 2, "--totgauss", 40, "--nj", 1, *inputs)
    planted.write_true_alignment(folder / "mono", truth)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, script):
    folder = tmp_path_factory.mktemp("nets")
    make_corpus(folder, structured)
    options = ("--tags", "gender coin", "--hold", "phone", "--num-states", 20, "--num-gauss", 30)
    script("steps/train_sss.sh", *options, "train", "lang", "mono", "sss", cwd=folder)
    word_errors(folder, folder / "sss", "--beam", 40, scale=peers.SCALE)
    return folder


def split(folder, out, *options):
    run("split-states", *options, folder / "train", folder / "lang", folder / "mono", out)
    return load_model(out)


def splits_in(exp):
    root = etree.parse(exp / "hmnet.xml")
    return sorted(
        (net.get("phones")[0], s.get("domain"))
        for net in root.iter("net")
        for s in net.iter("split")
    )


def paths(model, *triphone):
    units, _ = units_of(model, np.array([[model.phones[phone] for phone in triphone]]))
    return [part.states for part in units[0].parts()]


def test_each_domain_finds_what_was_planted_in_it(folder):
    assert splits_in(folder / "sss") == [("a", "context"), ("b", "environment"), ("c", "time")]
    model = load_model(folder / "sss")
    (after_c,), (after_b,) = (paths(model, left, "a_I", "b_E") for left in ("c_B", "b_B"))
    assert after_c[0] != after_b[0] and after_c[1:] == after_b[1:]
    female, male = paths(model, "a_B", "b_E", "SIL")
    assert female[1] != male[1] and female[::2] == male[::2]
    assert [len(path) for path in paths(model, "SIL", "c_B", "d_E")] == [4]
    assert len(model.gaussians) == 30 and word_errors(folder, folder / "sss", name="plain") < 3


def test_without_a_budget_the_gain_stops_growth_there(folder, tmp_path):
    split(folder, tmp_path, "--num-states", 100, "--tags", "gender coin")
    assert splits_in(tmp_path) == splits_in(folder / "sss")


def test_the_papers_criterion_finds_it_too(folder, tmp_path):
    """It takes states by their width, so it may also make a split that a later one outdates."""
    split(folder, tmp_path, "--num-states", 100, "--criterion", "bhattacharyya")
    found = splits_in(tmp_path)
    assert set(found) >= set(splits_in(folder / "sss")) and len(found) <= 5
    assert "d" not in dict(found)


def test_nothing_is_found_where_there_is_nothing(tmp_path):
    make_corpus(tmp_path, unstructured)
    for criterion in ("likelihood", "bhattacharyya"):
        options = ("--num-states", 100, "--tags", "gender coin", "--criterion", criterion)
        split(tmp_path, tmp_path / "exp", *options)
        assert splits_in(tmp_path / "exp") == []


@pytest.mark.parametrize("domains", ["context", "context time", "environment", ""])
def test_domains_can_be_switched_off(folder, tmp_path, domains):
    split(folder, tmp_path, "--num-states", 20, "--domains", domains)
    assert {domain for _, domain in splits_in(tmp_path)} == set(domains.split())


def test_untied_triphones_share_no_state(folder, tmp_path):
    model = split(folder, tmp_path, "--untied", "triphones")
    lefts, rights = ("SIL", "b_E", "c_E", "d_E"), ("a_I", "d_E")
    states = [s for a in lefts for b in rights for s in paths(model, a, "c_B", b)[0]]
    assert len(set(states)) == len(states) == 24


def test_extriphones_grow_only_where_it_pays(folder, tmp_path):
    model = split(folder, tmp_path, "--untied", "extriphones")
    assert [len(paths(model, "SIL", p, r)[0]) for p, r in [("c_B", "d_E"), ("d_B", "c_E")]] == [
        4,
        3,
    ]


def test_doubling_gives_every_phone_a_whole_path_for_each_gender(folder, tmp_path):
    model = split(folder, tmp_path, "--domains", "", "--double", "true")
    for phone in "abcd":
        female, male = paths(model, "SIL", f"{phone}_B", "SIL")
        assert len({*female, *male}) == 6


def test_the_result_is_a_source_for_other_steps(folder, tmp_path, script):
    inputs = (folder / "train", folder / "lang")
    run("align-si", *inputs, folder / "sss", tmp_path / "ali")
    run("train-deltas", *RAW, *BRIEF, 30, 40, *inputs, tmp_path / "ali", tmp_path / "tri")
    script(
        "steps/train_scenes.sh",
        "--min-gain",
        0,
        "--num-scenes",
        2,
        *inputs,
        "ali",
        "scenes",
        cwd=tmp_path,
    )
    assert max(word_errors(folder, tmp_path / name) for name in ("tri", "scenes")) < 5


def test_the_nets_are_drawn_with_names_as_text(folder, tmp_path):
    assert sorted(path.name for path in (folder / "sss/nets").iterdir()) == [
        f"{p}.svg" for p in "abcd"
    ]
    drawing = etree.parse(folder / "sss/nets/b.svg")
    assert len(drawing.findall(".//{*}g")) == len(drawing.findall(".//{*}path")) == 4
    assert {"gender f", "gender m"} <= {text.text for text in drawing.iter("{*}text")}

    run("draw-nets", FIXTURES / "version1.hmnet.xml", tmp_path)
    (path,) = tmp_path.iterdir()
    assert "../<a>: 3 states" in [text.text for text in etree.parse(path).iter("{*}text")]


def test_the_environment_domain_needs_its_tag(folder, tmp_path, cli):
    inputs = (folder / "train", folder / "lang", folder / "mono", tmp_path)
    assert "no utt2age" in cli("split-states", "--tags", "age", *inputs, check=False).stderr
    assert "--domains" in cli("split-states", "--domains", "space", *inputs, check=False).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--num-states", 16), "below the 17 states"),
        ((), "nothing is split"),
        (("--untied", "triphones", "--num-states", 20), "--num-states has no effect"),
        (("--domains", "time", "--tags", "coin"), "--tags is not used"),
        (("--tags", "level"), "all one number"),
    ],
)
def test_what_cannot_be_honoured_is_named(folder, tmp_path, cli, options, message):
    data = shutil.copytree(folder / "train", tmp_path / "train")
    coins = (data / "utt2coin").read_text()
    (data / "utt2level").write_text(coins.replace(" h", " 1").replace(" t", " 1.0"))
    inputs = (data, folder / "lang", folder / "mono", tmp_path / "exp")
    assert message in cli("split-states", *options, *inputs, check=False).stderr


def test_extriphones_heed_the_share_of_short_examples(folder, tmp_path):
    options = ("--untied", "extriphones", "--max-too-short")
    strict, loose = (len(split(folder, tmp_path, *options, share).gaussians) for share in (0, 1))
    assert strict < loose


def test_an_untied_state_of_few_frames_is_not_left_narrow(folder, tmp_path):
    model = split(folder, tmp_path, "--untied", "triphones", "--double", "true")
    states = etree.parse(tmp_path / "hmnet.xml").iter("state")
    thin = [int(state.get("pdf")) for state in states if int(state.get("frames")) < 10]
    assert thin and model.gaussians.variances[thin].min() > 0.5


def test_a_second_run_leaves_no_drawing_of_the_first(folder, tmp_path):
    (tmp_path / "nets").mkdir()
    (tmp_path / "nets/gone.svg").touch()
    split(folder, tmp_path)
    assert sorted(path.stem for path in (tmp_path / "nets").iterdir()) == list("abcd")


def test_the_real_toolkits_decode_the_export_as_we_do(folder, tmp_path, peer):
    exp, ours = folder / "sss", peers.our_words(folder / "sss")
    run("export-kaldi", folder / "test_lang", exp, tmp_path / "kaldi")
    assert (
        peers.kaldi_words(peer, tmp_path / "kaldi", tmp_path / "kaldi/lang", folder / "test")
        == ours
    )
    run("export-htk", folder / "test_lang", exp, tmp_path / "htk")
    assert peers.hvite_words(peer, tmp_path / "htk", exp, folder / "test") == ours
