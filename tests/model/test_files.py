import json
import shutil
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.mdl import encode_mdl, read_mdl
from pyhmm.formats.kaldi.tree import encode_tree, read_tree
from pyhmm.model.directory import load_model, save_model
from pyhmm.model.store import MARK, decode_model, encode_model
from pyhmm.search.scorer import log_likelihoods, make_scorer
from tests import tiny

FIXTURES = Path(__file__).parent.parent / "fixtures"
FRAMES = np.linspace(-1, 1, 2 * tiny.DIM).reshape(2, -1)
EVENTS = np.indices((5, 4, 5, 2)).reshape(4, -1).T + np.array([0, 1, 0, 0])


def scores(model):
    return log_likelihoods(make_scorer(model.gaussians, model.states), FRAMES)


@pytest.mark.parametrize("full", [False, True])
def test_a_saved_model_keeps_all_its_structure(tmp_path, full):
    model = tiny.random_model(np.random.default_rng(0), full=full, shared=True, scenes=2)
    save_model(tmp_path, model)
    for path in (tmp_path, tmp_path / "final.hmm", tmp_path / "final.mdl"):
        loaded = load_model(path)
        assert encode_model(loaded) == encode_model(model)
        np.testing.assert_array_equal(scores(loaded), scores(model))


def test_format_version_1_opens():
    model = load_model(FIXTURES / "version1.hmm")
    expected = json.loads((FIXTURES / "version1.json").read_text())
    np.testing.assert_allclose(scores(model), expected["log_likelihoods"], atol=1e-4)
    assert model.context.states_of(EVENTS).tolist() == expected["states"]
    assert model.transitions.log_probs.sum() == pytest.approx(expected["sum_of_log_probs"])
    assert model.states.scene_names == ("scene0", "scene1")
    assert model.phones == {"chain": 1, "skips": 2, "parallel": 3, "cycle": 4}


def test_kaldis_files_alone_give_the_pooled_model(tmp_path):
    model = tiny.random_model(np.random.default_rng(1), shared=True, scenes=2)
    save_model(tmp_path, model)
    (tmp_path / "final.hmm").unlink()
    loaded = load_model(tmp_path)
    np.testing.assert_allclose(scores(loaded), scores(model.pooled()), atol=1e-4)
    np.testing.assert_array_equal(loaded.context.states_of(EVENTS), model.context.states_of(EVENTS))


def test_a_final_mdl_replaced_by_another_program_wins(tmp_path):
    old, new = (tiny.random_model(np.random.default_rng(seed)) for seed in (0, 1))
    save_model(tmp_path / "a", old)
    save_model(tmp_path / "b", new)
    for name in ("final.mdl", "tree"):
        shutil.copy(tmp_path / "b" / name, tmp_path / "a")
    np.testing.assert_allclose(scores(load_model(tmp_path / "a")), scores(new), atol=1e-4)


@pytest.mark.parametrize("system", ["mono", "tri1", "tri2", "tri3", "multipath"])
def test_kaldis_binary_files_write_back_the_same(golden, system):
    mdl, tree = (golden / "kaldi" / system / name for name in ("final.mdl", "tree"))
    assert encode_mdl(read_mdl(mdl)) == mdl.read_bytes()
    assert encode_tree(read_tree(tree)) == tree.read_bytes()


def test_kaldis_text_files_are_read_and_written(golden):
    folder = golden / "kaldi"
    assert read_tree(folder / "tri1/tree.txt") == read_tree(folder / "tri1/tree")
    assert (
        encode_tree(read_tree(folder / "tri1/tree"), False)
        == (folder / "tri1/tree.txt").read_bytes()
    )
    text, binary = load_model(folder / "mono/final.mdl.txt"), load_model(folder / "mono")
    np.testing.assert_allclose(text.gaussians.means, binary.gaussians.means, rtol=1e-5)
    written = encode_mdl(read_mdl(folder / "mono/final.mdl"), False)
    assert written.split() == (folder / "mono/final.mdl.txt").read_bytes().split()


@pytest.mark.parametrize("name", ["final.hmm", "final.mdl", "tree"])
def test_every_truncation_is_reported_by_name(tmp_path, name):
    save_model(tmp_path, tiny.random_model(np.random.default_rng(0)))
    whole = (tmp_path / name).read_bytes()
    if name != "final.hmm":
        (tmp_path / "final.hmm").unlink()
    for size in range(0, len(whole) - 1, 29):
        (tmp_path / name).write_bytes(whole[:size])
        with pytest.raises(InputError, match=name):
            load_model(tmp_path)


@pytest.mark.parametrize("name", ["final.mdl", "tree"])
def test_damaged_kaldi_files_give_a_usable_model_or_our_error(tmp_path, name):
    rng = np.random.default_rng(0)
    save_model(tmp_path, tiny.random_model(rng))
    (tmp_path / "final.hmm").unlink()
    whole, refused = (tmp_path / name).read_bytes(), 0
    for _ in range(300):
        damaged = bytearray(whole)
        damaged[rng.integers(len(whole))] = rng.integers(256)
        (tmp_path / name).write_bytes(damaged)
        try:
            with np.errstate(all="ignore"):
                scores(load_model(tmp_path))
        except InputError:
            refused += 1
    assert refused > 50


def test_a_neural_model_is_called_one(tmp_path):
    model = tiny.random_model(np.random.default_rng(0), full=True)
    save_model(tmp_path, model)
    (tmp_path / "final.hmm").unlink()
    with (tmp_path / "final.mdl").open("ab") as stream:
        stream.write(b"<Nnet3> \ninput-node name=input dim=40")
    with pytest.raises(InputError, match=r"final.mdl: .*a neural \(nnet3\) model at byte \d+"):
        load_model(tmp_path)


def test_a_newer_format_asks_for_an_upgrade():
    data = MARK + b'{"version": 99}\n'
    with pytest.raises(InputError, match=r"version 99 .* upgrade pyhmm"):
        decode_model(data + struct.pack("<I", zlib.crc32(data)), Path("final.hmm"))


def test_indices_out_of_range_never_reach_a_kernel():
    model = tiny.random_model(np.random.default_rng(0))
    broken = replace(model, states=replace(model.states, gaussians=model.states.gaussians + 1))
    with pytest.raises(InputError, match="missing Gaussian"):
        decode_model(encode_model(broken), Path("final.hmm"))
