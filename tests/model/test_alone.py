"""A model file works alone, or says what it lacks."""

import shutil

import numpy as np
import pytest

from pyhmm import Aligner, InputError, Transcriber
from pyhmm.formats.kaldi.matrix import write_matrix_file
from pyhmm.model.directory import (
    copy_model,
    is_adapted,
    load_alignment_model,
    load_model,
    save_model,
)
from pyhmm.model.store import encode_model
from tests import planted

SAID = "ONE FIVE TWO THREE SIX"


def copied(source, target, *names):
    target.mkdir(exist_ok=True)
    for name in names:
        shutil.copyfile(source / name, target / name)
    return target


@pytest.fixture(scope="module")
def trained(tmp_path_factory, script):
    folder = tmp_path_factory.mktemp("speakers")
    planted.write_speakers(folder)
    script("steps/train_sat.sh", *planted.BRIEF, 20, 20, "train", "lang", "mono", "sat", cwd=folder)
    return folder


@pytest.mark.parametrize(
    "names",
    [
        ["final.hmm"],
        ["final.hmm", "final.alimdl"],
        ["final.hmm", "final.mdl"],
        ["final.mdl", "tree", "final.alihmm"],
    ],
)
def test_the_alignment_model_is_found(names, trained, tmp_path):
    expected = load_model(trained / "sat/final.alimdl").gaussians.means
    part = copied(trained / "sat", tmp_path / "part", *names)
    copy_model(part, copied(part, tmp_path / "copy"))
    assert (tmp_path / "copy/final.alimdl").exists()
    for path in (part, part / names[0], tmp_path / "copy"):
        assert is_adapted(path)
        found = load_alignment_model(path, load_model(path))
        np.testing.assert_array_equal(found.gaussians.means, expected)


@pytest.mark.parametrize("step", ["align-si", "align-fmllr"])
def test_steps_give_the_same_from_the_file_alone(step, trained, cli, tmp_path):
    shutil.copyfile(trained / "sat/final.hmm", tmp_path / "renamed.hmm")
    for source, out in ((trained / "sat", "whole"), (tmp_path / "renamed.hmm", "alone")):
        cli(step, "--nj", 1, trained / "train", trained / "lang", source, tmp_path / out)
    for name in ("ali.1.gz", "final.mdl", "final.alimdl"):
        assert (tmp_path / "alone" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_export_and_multiplexing_keep_the_alignment_model(trained, cli, tmp_path):
    one, two = (copied(trained / "sat", tmp_path / name, "final.hmm") for name in "ab")
    cli("export-kaldi", trained / "lang", one / "final.hmm", tmp_path / "out")
    expected = (trained / "sat/final.alimdl").read_bytes()
    assert (tmp_path / "out/final.alimdl").read_bytes() == expected
    cli("multiplex-models", one, two, tmp_path / "both")
    assert is_adapted(tmp_path / "both")


@pytest.fixture
def real(golden, shared):
    """Kaldi's SAT model, a way to align with a model, and speech that needs the alignment model."""
    audio = shared / "data/an4/wav/an4test_clstk/fcaw/cen6-fcaw-b.wav"
    options = {"mfcc_config": golden / "kaldi/features/mfcc.conf"}

    def align(model, text=SAID):
        return Aligner(model, shared / "data/an4/etc/an4.dic", **options).align(audio, text)

    def transcribe(model):
        graph = golden / "kaldi/tri3/graph"
        return Transcriber(model, graph=graph, **options).transcribe(audio)

    return golden / "kaldi/tri3", align, transcribe


def test_recordings_get_the_same_from_the_file_alone(real, tmp_path, caplog):
    whole, align, transcribe = real
    model = load_model(whole)
    save_model(tmp_path / "ours", model, load_alignment_model(whole, model))
    alone = copied(tmp_path / "ours", tmp_path / "alone", "final.hmm")
    for path in (alone, alone / "final.hmm"):
        assert align(path) == align(whole) and align(path).text == SAID
        assert transcribe(path) == transcribe(whole)
    assert align(alone, "RUBOUT").mismatches
    assert "came without" not in caplog.text


KALDI_FILES = {"final.mdl", "final.alimdl", "tree", "phones.txt", "final.mat", "splice_opts"}


@pytest.mark.parametrize("lost", ["final.alimdl", "final.alihmm"])
def test_an_older_file_without_its_alignment_model(lost, real, tmp_path, caplog):
    whole, align, transcribe = real
    if lost == "final.alimdl":
        copied(whole, tmp_path, "cmvn_opts", *KALDI_FILES - {lost})
    else:
        (tmp_path / "final.hmm").write_bytes(encode_model(load_model(whole)))
    found, expected = align(tmp_path), align(whole)
    assert found.text == SAID and not found.mismatches
    starts = ([word.start for word in each.words] for each in (found, expected))
    np.testing.assert_allclose(*starts, atol=0.1)
    assert f"came without {lost}" in caplog.text
    assert align(tmp_path, "RUBOUT JANUARY").mismatches
    caplog.clear()
    transcribe(tmp_path)
    assert f"came without {lost}" in caplog.text


@pytest.mark.parametrize("lost", ["final.mat", "splice_opts", "tree", "phones.txt"])
def test_what_a_kaldi_model_lacks_is_named(lost, synthetic, tmp_path):
    copied(synthetic / "tri3", tmp_path, *KALDI_FILES - {lost})
    if lost == "splice_opts":  # as if it had been trained with three frames on each side
        write_matrix_file(tmp_path / "final.mat", np.eye(40, 7 * 13))
    with pytest.raises(InputError, match=lost):
        aligner = Aligner(tmp_path, synthetic / "lexicon.txt", mfcc_config=synthetic / "mfcc.conf")
        aligner.align(synthetic / "wav/anna-2.wav", "GO")
