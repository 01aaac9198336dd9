"""The functions of pyhmm.steps write what the scripts write, to the byte."""

import re
import shutil

import pytest

from pyhmm import steps
from pyhmm.model.directory import is_adapted
from pyhmm.steps.framework.step import declaration
from tests import planted
from tests.conftest import ROOT
from tests.planted import BRIEF, RAW

PLAIN = {"cmvn_opts": {"norm_means": False}}
UNCHANGED = {**PLAIN, "delta_opts": {"delta_order": 0}}
SHORT = {"num_iters": 10, "max_iter_inc": 5, "realign_iters": [1, 2, 3, 4, 6, 8]}
SIZES = {"leaves": 20, "gaussians": 50}
SPLICED = ("--cmvn-opts", "--norm-means=false", "--splice-opts", "--left-context=1", "--dim", 6)

# For each step: its source, the script's options, and the same as keywords.
# The methods keep their own schedules, which the two must get from one place.
CASES = {
    "train_mono": (
        None,
        (*RAW, *BRIEF, "--totgauss", 30, "--nj", 2),
        {**UNCHANGED, **SHORT, "totgauss": 30, "nj": 2},
    ),
    "align_si": ("mono", ("--nj", 2), {"nj": 2}),
    "align_fmllr": ("sat", ("--silence-weight", 0.1), {"silence_weight": 0.1}),
    "train_deltas": ("mono", (*RAW, *BRIEF), {**UNCHANGED, **SHORT}),
    "train_lda_mllt": (
        "mono",
        (*BRIEF, *SPLICED, 20, 50),
        {**PLAIN, **SHORT, **SIZES, "splice_opts": {"left_context": 1}, "dim": 6},
    ),
    "train_sat": ("mono", (*BRIEF, 20, 50), {**SHORT, **SIZES}),
    "train_scenes": (
        "sat",
        ("--tags", "gender voice", "--min-gain", 0, "--tying-opts", "--max-loss 1"),
        {"tags": ["gender", "voice"], "min_gain": 0, "max_loss": 1},
    ),
    "train_sss": (
        "sat",
        ("--num-states", 24, "--domains", "context time", "--split-opts", "--min-gain 5"),
        {"num_states": 24, "domains": ["context", "time"], "min_gain": 5},
    ),
    "train_fdsss": (
        "sat",
        ("--num-params", 400, "--train-opts", "--beam 12"),
        {"num_params": 400, "beam": 12},
    ),
    "train_duration": (
        "sat",
        ("--grid", "mp80:T-1", "--dev", "test", "--num-iters", 1),
        {"grid": ["mp80:T-1"], "dev": "test", "num_iters": 1},
    ),
    "train_mixture": (
        "sat",
        ("--components", 2, "--num-states", 6, "--num-iters", 1),
        {"components": 2, "num_states": 6, "num_iters": 1},
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steps")
    planted.write_speakers(folder)
    speech = (folder / "train", folder / "lang")
    steps.train_sat(*speech, folder / "mono", folder / "sat", **SHORT, **SIZES)
    return folder


def results(exp):
    """All but logs, locks and the records of what was written."""
    files = (path.relative_to(exp) for path in exp.rglob("*") if path.is_file())
    return {
        str(name): (exp / name).read_bytes()
        for name in files
        if not {"log", "candidates"} & set(name.parts) and not name.name.startswith(".")
    }


@pytest.mark.parametrize("name", CASES)
def test_a_function_writes_the_files_of_its_script(folder, script, monkeypatch, name):
    source, words, keywords = CASES[name]
    inputs = ["train", "lang", *([source] if source else [])]
    script(f"steps/{name}.sh", *words, *inputs, f"shell_{name}", cwd=folder)
    monkeypatch.chdir(folder)
    exp = getattr(steps, name)(*inputs, f"python_{name}", **keywords)
    assert str(exp) == f"python_{name}"
    written = results(exp)
    assert "final.hmm" in written
    assert written == results(folder / f"shell_{name}")


@pytest.mark.parametrize("name", ["train_scenes", "train_sss", "train_fdsss"])
def test_the_usage_of_a_method_gives_the_declared_defaults(name):
    options = declaration(getattr(steps, name)).options
    text = (ROOT / f"steps/{name}.sh").read_text()
    stated = re.findall(r"^#   --(\S+) .*\(default: ([^ )]+)\)$", text, re.M)
    assert stated
    for flag, value in stated:
        default = options[flag.replace("-", "_")].default
        assert default in (None, ()) or value == str(default).lower(), flag


@pytest.mark.parametrize(
    ("name", "keywords"),
    [("split_states", {"num_states": 22}), ("split_features", {"num_params": 400})],
)
def test_a_split_model_stays_speaker_adapted(folder, tmp_path, name, keywords):
    split = getattr(steps, name)
    speech = (folder / "train", folder / "lang")
    exp = split(*speech, folder / "sat", tmp_path / "adapted", **keywords)
    assert is_adapted(exp)
    unadapted = planted.word_errors(folder, exp, name="plain", step="decode")
    assert planted.word_errors(folder, exp) < unadapted / 2
    assert not is_adapted(split(*speech, folder / "mono", tmp_path / "plain", **keywords))


def test_a_method_keeps_an_edited_file(folder, tmp_path):
    inputs = (folder / "train", folder / "lang", folder / "sat", tmp_path)
    for _ in range(2):
        steps.train_scenes(*inputs, num_iters=2)
    assert not (tmp_path / ".backup").exists()
    (tmp_path / "scenes.xml").write_text("mine")
    steps.train_scenes(*inputs, num_iters=2)
    assert [path.read_text() for path in (tmp_path / ".backup").iterdir()] == ["mine"]


def test_models_are_combined_from_a_list(folder, cli, tmp_path):
    models = [folder / "mono", shutil.copytree(folder / "mono", tmp_path / "twin")]
    for name in ("combine_parallel", "multiplex_models"):
        cli(name.replace("_", "-"), *models, tmp_path / f"shell_{name}")
        out = getattr(steps, name)(map(str, models), tmp_path / name)
        assert results(out) == results(tmp_path / f"shell_{name}")
