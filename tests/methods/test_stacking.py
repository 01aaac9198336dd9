"""Each method on speaker-adapted LDA features, and on each other method's result."""

import itertools

import pytest

from pyhmm.model.directory import load_model
from tests import planted
from tests.planted import BRIEF, run, word_errors

QUICK = ("--train-opts", "--num-iters 3 --max-iter-inc 1 --baum-welch-iters 0")
METHODS = {
    "scenes": ("--tags", "gender", "--min-gain", 0, *QUICK),
    "sss": ("--num-states", 22, "--num-gauss", 60, *QUICK),
    "fdsss": ("--num-params", 400, *QUICK),
    "duration": ("--select", "mp", "--threshold", 80, "--topology", "T-1", "--num-iters", 1),
    "mixture": ("--components", 2, "--num-states", 6, "--num-iters", 1, "--unimodal-iters", 2),
}
REFUSED = {("fdsss", "scenes"): "every state has one Gaussian"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stacks")
    planted.write_speakers(folder)
    speech = (folder / "train", folder / "lang")
    splicing = (
        "--cmvn-opts",
        "--norm-means=false",
        "--splice-opts",
        "--left-context=1 --right-context=0",
    )
    run(
        "train-lda-mllt",
        *BRIEF,
        *splicing,
        "--dim",
        6,
        20,
        40,
        *speech,
        folder / "mono",
        folder / "lda",
    )
    run("train-sat", *BRIEF, 20, 50, *speech, folder / "lda", folder / "sat")
    return folder


@pytest.fixture(scope="module")
def train(folder, script):
    def train(method, source, check=True):
        out = folder / f"{source.name}+{method}"
        if not (out / "final.hmm").exists():
            dev = ("--dev", "test") if method == "duration" else ()
            inputs = (*METHODS[method], *dev, "train", "lang", source, out)
            result = script(f"steps/train_{method}.sh", *inputs, cwd=folder, check=check)
            return out if check else result
        return out

    return train


@pytest.mark.parametrize("method", METHODS)
def test_a_method_trains_on_adapted_features(folder, train, method):
    exp = train(method, folder / "sat")
    assert load_model(exp).front_end == load_model(folder / "lda").front_end
    assert (exp / "trans.1").read_bytes() == (folder / "sat/trans.1").read_bytes()
    assert word_errors(folder, exp) < 3


@pytest.mark.parametrize(("first", "second"), list(itertools.permutations(METHODS, 2)))
def test_a_method_takes_anothers_result_or_says_why_not(folder, train, first, second):
    source = train(first, folder / "sat")
    if reason := REFUSED.get((first, second)):
        assert reason in train(second, source, check=False).stderr
        return
    exp = train(second, source)
    assert word_errors(folder, exp) < 3
    if (first, second) == ("scenes", "duration"):
        assert load_model(exp).states.num_scenes == 2


def test_adapted_models_combine_with_each_other_only(folder, train, tmp_path, cli):
    cli("combine-parallel", folder / "sat", train("sss", folder / "sat"), tmp_path / "both")
    assert word_errors(folder, tmp_path / "both") < 3
    result = cli("combine-parallel", folder / "sat", folder / "lda", tmp_path / "x", check=False)
    assert "is speaker-adapted" in result.stderr
