import random
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from pyhmm.errors import InputError
from pyhmm.formats.htk.hmm_list import write_hmm_list
from pyhmm.formats.htk.hmm_set import Hmm, encode_hmm_set, read_hmm_set
from pyhmm.formats.htk.kinds import ParameterKind
from pyhmm.formats.htk.parameters import Parameters, write_parameters
from pyhmm.formats.kaldi.mdl import encode_mdl, read_mdl
from tests.planted import run

GOLDEN = {  # the shape of the covariances, and the number of weights
    "mono/hmmdefs": ((816, 39), 816),
    "tri/hmmdefs": ((2040, 39), 2040),
    "variants/fullcov.bin": ((102, 39, 39), 102),
    "variants/tiedvar.bin": ((57, 39), 816),
    "variants/tiedmix": ((64, 39), 102 * 64),
}
MACROS = """~o <HmmSetId> demo <VecSize> 2 <user> <nullD>
~u "mean" <Mean> 2 1 2
~v var <Variance> 2 3 4
~m "mix" ~u "mean" ~v "var" <GConst> 6.16
~w "one" <SWeights> 1 1.0
~s "shared" <NumMixes> 3 ~w "one" <Stream> 1
  <Mixture> 3 0.75 ~m "mix"
  <Mixture> 1 0.25 <Mean> 2 5 6 ~v "var"
~d "length" <Duration> 1 7
~t "tee" <TransP> 3  0 .5 .5  0 .9 .1  0 0 0
"""
HMMS = """~h "a" <BeginHMM> <NumStates> 3 <State> 2 ~s "shared" ~t "tee" ~d "length" <EndHMM>
~h "b" <BeginHMM> <NumStates> 3 <State> 2 ~m "mix" ~t "tee" <EndHMM>
"""
PROTOTYPE = """<BeginHMM> <VecSize> 2 <USER> <NumStates> 3 <State> 2 <Mean> 2 0 0 {}
<TransP> 3 0 1 0 0 .5 .5 0 0 0 <EndHMM>"""


@pytest.fixture
def load(tmp_path):
    def read(*contents):
        paths = [tmp_path / f"file{index}" for index in range(len(contents))]
        for path, data in zip(paths, contents, strict=True):
            path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_hmm_set(paths)

    return read


@pytest.fixture(scope="module")
def exported(synthetic, tmp_path_factory):
    """A folder with trained monophones in HTK's text form, and one with the binary form."""
    folder = tmp_path_factory.mktemp("exported")
    for name, binary in (("text", "false"), ("binary", "true")):
        run("export-htk", "--binary", binary, synthetic / "lang", synthetic / "mono", folder / name)
    return folder


@pytest.fixture
def hhed(peer, tmp_path):
    def edit(data, names, *options, script=""):
        (tmp_path / "in").write_bytes(data)
        (tmp_path / "script").write_text(script)
        write_hmm_list(tmp_path / "list", {name: name for name in names})
        command = [peer("HHEd"), *options, "-H", "in", "-w", "out", "script", "list"]
        subprocess.run(command, cwd=tmp_path, check=True)
        return read_hmm_set([tmp_path / "out"])

    return edit


def parameters(models, name):
    hmm = models.hmms[name]
    members = np.concatenate([np.arange(*models.state_offsets[s : s + 2]) for s in hmm.states])
    gaussians = models.state_gaussians[members]
    covariances = models.covariances[models.covariance_of[gaussians]]
    parts = [models.matrices[hmm.matrix], models.weights[members], models.means[gaussians]]
    # Sorted, because HTK reorders a state's components when it saves.
    return np.concatenate([np.sort(part, axis=None) for part in [*parts, covariances]])


def assert_same(ours, theirs):
    assert ours.hmms.keys() == theirs.hmms.keys()
    assert ours.covariances.shape == theirs.covariances.shape
    assert ours.means.shape == theirs.means.shape
    for name in ours.hmms:
        np.testing.assert_allclose(parameters(ours, name), parameters(theirs, name), 1e-4, 1e-4)


@pytest.mark.parametrize("name", GOLDEN)
def test_golden_sharing(golden, name):
    models = read_hmm_set([golden / "htk" / name])
    assert (models.covariances.shape, len(models.weights)) == GOLDEN[name]
    assert models.parameter_kind == "MFCC_D_A_Z_0"
    assert models.variance_floor[0] == pytest.approx(0.6554154)
    assert models.matrices[models.hmms["sp"].matrix][0, -1] > 0
    assert models.state_names[models.hmms["sp"].states[0]] == "silst"


def test_binary_equals_text(golden):
    assert_same(*(read_hmm_set([golden / "htk/tri" / name]) for name in ("hmmdefs", "hmmdefs.bin")))


def test_binary_tied_mixtures(exported, hhed):
    path = exported / "text/hmmdefs"
    names = read_hmm_set([path]).hmms
    script = "JO 16 2.0\nTI TM {*.state[2-6].mix}\nHK TIEDHS\n"
    text, binary = (hhed(path.read_bytes(), names, *flag, script=script) for flag in ([], ["-B"]))
    assert len(binary.means) == 16
    assert_same(text, binary)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("name", [name for name in GOLDEN if name != "tri/hmmdefs"])
def test_hvite_scores_our_copy_as_the_original(golden, peer, tmp_path, name, binary):
    htk = golden / "htk"
    (tmp_path / "copy").write_bytes(encode_hmm_set(read_hmm_set([htk / name]), binary))

    def scores(model):
        command = [peer("HVite"), "-a", "-b", "SENT-END", "-m", "-C", htk / "train.conf"]
        command += ["-c", "1000"]  # HVite prunes the components of <TMIX> states only
        command += ["-H", model, "-I", htk / "words.mlf", "-i", tmp_path / "out", htk / "dict"]
        subprocess.run(
            [*command, htk / "mono/hmmlist", htk / "features/fcaw-an406.mfc"], check=True
        )
        return [float(row.split()[3]) for row in (tmp_path / "out").read_text().splitlines()[2:-1]]

    expected = scores(htk / name)
    assert len(expected) > 10
    assert scores(tmp_path / "copy") == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("binary", [False, True])
def test_herest_re_estimates_our_copy(golden, peer, tmp_path, binary):
    htk = golden / "htk"
    before = read_hmm_set([htk / "variants/tiedvar.bin"])
    (tmp_path / "model").write_bytes(encode_hmm_set(before, binary))
    (tmp_path / "fcaw-an406.lab").write_text("sil\nR\nAH\nB\nAW\nT\nsil\n")
    command = [peer("HERest"), "-C", htk / "train.conf", "-H", "model", "-L", ".", "-m", "1"]
    command += [htk / "mono/hmmlist", htk / "features/fcaw-an406.mfc"]
    subprocess.run(command, cwd=tmp_path, check=True)
    after = read_hmm_set([tmp_path / "model"])
    assert after.hmms.keys() == before.hmms.keys()
    assert after.means.sum() != pytest.approx(before.means.sum())


@pytest.mark.parametrize("binary", [False, True])
def test_hhed_keeps_awkward_names(load, hhed, binary):
    names = ["'a", '"b', "3:", "a b", "я-ё+й", "a\\", "<s>", "~h"]
    models = load(MACROS, HMMS)
    hmms = {name: Hmm((index % 2,), 0) for index, name in enumerate(names)}
    models = replace(models, hmms=hmms, state_names=('щ "2"', ""))
    copy = hhed(encode_hmm_set(models, binary), names, *["-B"] * (not binary))
    assert_same(models, copy)
    assert set(copy.state_names) == {'щ "2"', "S_1"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_macros_over_two_files(load, encoding):
    models = load(*(text.replace("\n", "\r\n").encode(encoding) for text in (MACROS, HMMS)))
    assert models.hmms == {"a": Hmm((0,), 0), "b": Hmm((1,), 0)}
    assert models.state_names == ("shared", "")
    assert models.state_gaussians.tolist() == [1, 0, 0]
    assert models.weights.tolist() == [0.25, 0.75, 1]
    assert models.means.tolist() == [[1, 2], [5, 6]]
    assert models.covariances.tolist() == [[3, 4]]


@pytest.mark.parametrize("stored", ["<InvCovar> 2 4 2 10", "<LLTCovar> 2 2 1 3"])
def test_full_covariance_in_a_lone_prototype(load, stored):
    models = load(PROTOTYPE.format(stored))
    assert list(models.hmms) == ["file0"]
    np.testing.assert_allclose(models.covariances[0] @ [[4, 2], [2, 10]], np.eye(2), atol=1e-12)


def test_one_full_covariance_makes_all_full(load):
    models = load(MACROS, HMMS, PROTOTYPE.format("<InvCovar> 2 1 0 1"))
    assert models.covariances.tolist() == [[[3, 0], [0, 4]], [[1, 0], [0, 1]]]


def test_regression_trees_are_skipped(load):
    classes = '~b "base" <MMFIDMASK> * <PARAMETERS> MIXBASE <NUMCLASSES> 1 <CLASS> 1 {*.state[2]}\n'
    tree = '~r "tree" <BASECLASS> ~b "base" <TNODE> 1 1 1\n'
    assert_same(load(MACROS + classes + tree + HMMS), load(MACROS + HMMS))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<nullD>", "<StreamInfo> 2 1 1", ":1: several streams"),
        ("<nullD>", "<GammaD>", "duration models"),
        ("<nullD>", '<InputXform> ~j "lda"', "input transforms"),
        ("<nullD>", '<ParentXform> ~a "stc"', "semi-tied"),
        ("<user>", "<DISCRETE>", "discrete"),
        ("<user>", "", "no parameter kind"),
        ('6 ~v "var"', "6 <Xform> 2 2 1 0 0 1", "<XFORM>"),
        ("1 1.0", "1 0.5", "stream weights"),
        ("2 3 4", "2 3 0", ":3: a variance is not positive"),
        ("2 3 4", "2 3 nan", "number 2 of 2, found 'nan'"),
        ("2 3 4", "3 3 4 5", "size 3"),
        ("0.75", "0.5", "sum to 1"),
        (".9", ".8", "sum to 1"),
        ("~v var", "~v other", '~v "var" is not defined'),
        ('~h "b"', '~h "a"', "defined twice"),
    ],
)
def test_refusals(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load((MACROS + HMMS).replace(old, new))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("final.mdl", "a Kaldi model"),
        ("final.mdl.txt", "a Kaldi model"),
        ("words.mlf", "master label file"),
        ("a.mfc", "at byte 0: expected a macro"),
    ],
)
def test_foreign_files(synthetic, tmp_path, name, message):
    model = read_mdl(synthetic / "mono/final.mdl")
    (tmp_path / "final.mdl").write_bytes(encode_mdl(model))
    (tmp_path / "final.mdl.txt").write_bytes(encode_mdl(model, False))
    (tmp_path / "words.mlf").write_text('#!MLF!#\n"*/a.lab"\nGO\n.\n')
    frames = np.ones((400, 13), np.float32)
    write_parameters(tmp_path / "a.mfc", Parameters(frames, 100000, ParameterKind.parse("MFCC_0")))
    with pytest.raises(InputError, match=message):
        read_hmm_set([tmp_path / name])


@pytest.mark.parametrize("form", ["text", "binary"])
def test_truncation_is_named(exported, load, form):
    with pytest.raises(InputError, match=r"\d: the HTK model is truncated"):
        load((exported / form / "hmmdefs").read_bytes()[:30_000])


@pytest.mark.parametrize("binary", [False, True])
def test_damage_gives_an_error_or_a_sound_model(load, binary):
    data = encode_hmm_set(load(MACROS, HMMS), binary)
    for end in range(0, data.index(b'~h "a"') + 20, 3):
        with pytest.raises(InputError):
            load(data[:end])
    generator = random.Random(0)
    for _ in range(500):
        damaged = bytearray(data)
        damaged[generator.randrange(len(data))] = generator.choice(b'\0\x7f\xff0123-e.<>~:"\\ ')
        try:
            models = load(bytes(damaged))
        except InputError as error:
            assert "\n" not in str(error)
        else:
            assert np.isfinite(models.means).all() and (models.covariances > 0).all()
