"""The kernels for large graphs against OpenFst's algorithms and the numpy steps."""

import subprocess
import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from pyhmm.errors import InputError
from pyhmm.formats.kaldi import fst as fst_files
from pyhmm.formats.kaldi.fst import read_fst, write_const_fst, write_fst
from pyhmm.graph import decoding, graph, openfst
from pyhmm.graph.kernels import compose, shrink, subsets
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import load_model
from pyhmm.model.transitions import Scales
from tests import tiny

BACK_OFF, MARKERS, WORD_BACK_OFF = 5, [5, 6, 7], 6
SPELLINGS = {1: (1, 2, 6), 2: (1, 2, 3), 3: (3, 6), 4: (3, 7), 5: (4,)}


def lexicon():
    arcs, states = [(0, BACK_OFF, WORD_BACK_OFF, 0.0, 0)], 1
    for word, phones in SPELLINGS.items():
        chain = [0, *range(states, states + len(phones) - 1), 0]
        states += len(phones) - 1
        arcs += [(chain[i], p, word * (i == 0), 0.1, chain[i + 1]) for i, p in enumerate(phones)]
    return tiny.make_fst(arcs, {0: 0.0})


def grammar(rng, size=4):
    """Like an n-gram model, with a last state from which no sentence ends."""
    arcs = [(0, word, word, rng.uniform(0, 3), rng.integers(size)) for word in SPELLINGS]
    for state in range(1, size):
        arcs.append((state, WORD_BACK_OFF, 0, rng.uniform(0, 1), rng.integers(state)))
        for word in rng.choice(list(SPELLINGS), 2, replace=False):
            arcs.append((state, word, word, rng.uniform(0, 3), rng.integers(size + 1)))
    return tiny.make_fst([*arcs, (size, 5, 5, 0.0, size)], {0: 1.0, 2: 0.5})


def relation(fst, length, combine=min):
    """The cost of each pair of an input of this length and an output."""
    costs = defaultdict(list)
    for labels, words, cost in tiny.all_paths(fst, length):
        costs[labels, words].append(cost)
    return {pair: combine(found) for pair, found in costs.items()}


def summed(costs):
    return -np.logaddexp.reduce(-np.array(costs))


def assert_equivalent(ours, theirs, lengths, combine=min):
    wanted = [relation(theirs, length, combine) for length in lengths]
    assert any(wanted)
    for length, costs in zip(lengths, wanted, strict=True):
        assert relation(ours, length, combine) == pytest.approx(costs, abs=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_lexicon_and_grammar_are_combined_as_openfst_does(seed):
    inputs = lexicon(), grammar(np.random.default_rng(seed))
    ours, theirs = compose.compose(*inputs), openfst.compose(*inputs)
    assert (ours.num_states, len(ours.arcs)) == (theirs.num_states, len(theirs.arcs))
    ours, theirs = shrink.merge_equal_states(subsets.determinise(ours)), openfst.determinise(theirs)
    assert_equivalent(ours, theirs, range(7))
    assert len({*zip(ours.sources, ours.arcs["ilabel"], strict=True)}) == len(ours.arcs)
    assert ours.num_states <= 1.5 * theirs.num_states


@pytest.mark.parametrize("seed", range(6))
def test_any_topology_gives_the_same_paths(seed):
    rng = np.random.default_rng(seed)
    model = tiny.random_model(rng)
    if seed % 2:
        model, _ = tiny.with_random_shapes(rng, model, 4)
    inputs = decoding._lg_by_openfst(lexicon(), grammar(rng)), MARKERS, model, Scales(0.8, 0.3)
    theirs = decoding.phones_to_ids(*inputs)
    assert_equivalent(decoding._phones_to_ids_by_kernels(*inputs), theirs, range(5), summed)


@pytest.mark.parametrize("name", ["mono", "tri1", "multipath"])
def test_trained_models_give_graphs_of_the_same_size(synthetic, monkeypatch, name):
    inputs = Lang.read(synthetic / "lang"), load_model(synthetic / name), Scales()
    theirs = decoding.decoding_fst(*inputs)
    monkeypatch.setattr(decoding, "_KERNELS_FROM", 0)
    ours = decoding.decoding_fst(*inputs)
    assert len(ours.arcs) == pytest.approx(len(theirs.arcs), rel=0.25)
    assert set(ours.arcs["ilabel"]) == set(theirs.arcs["ilabel"])


def test_paths_with_one_input_are_summed_and_late_words_come_at_the_end():
    arcs = [(0, 1, 1, 1.0, 1), (0, 1, 1, 2.0, 1), (0, 1, 2, 0.5, 2)]
    arcs += [(1, 2, 3, 0.0, 3), (2, 2, 0, 0.0, 4), (4, 3, 0, 0.0, 3)]
    fst = tiny.make_fst(arcs, {3: 0.25})
    found = subsets.determinise(fst)
    assert relation(found, 2) == pytest.approx({((1, 2), (1, 3)): summed([1.25, 2.25])})
    assert relation(found, 3) == pytest.approx({((1, 2, 3), (2,)): 0.75})


def test_homophones_without_marks_are_refused():
    homophones = tiny.make_fst([(0, 1, 1, 0.0, 0), (0, 1, 2, 0.0, 0)], {0: 0.0})
    loop = tiny.make_fst([(0, 1, 1, 0.0, 0), (0, 2, 2, 0.0, 0)], {0: 0.0})
    with pytest.raises(InputError, match="cannot be determinised"):
        decoding._lg_by_kernels(homophones, loop)


def test_endless_determinisation_is_given_up():
    arcs = [(0, 1, 0, 0.0, 1), (0, 1, 0, 0.0, 2), (1, 1, 0, 1.0, 1), (2, 1, 0, 2.0, 2)]
    assert subsets.determinise(tiny.make_fst(arcs, {1: 0.0, 2: 0.0})) is None


def test_a_grammar_that_cannot_be_said_gives_nothing():
    assert compose.compose(lexicon(), tiny.make_fst([(0, 9, 9, 0.0, 1)], {1: 0.0})) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_lays_a_graph_out_as_numpy_does(seed, monkeypatch):
    fst, state_of = tiny.random_fst(np.random.default_rng(seed), 13, 9), np.arange(13) % 6
    wanted = graph.make_graph(fst, state_of)
    monkeypatch.setattr(graph, "_MANY_ARCS", 0)
    for ours, theirs in zip(graph.make_graph(fst, state_of), wanted, strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def test_const_files_are_kaldis(golden, tmp_path):
    """All but the properties in the header, which Kaldi works out and we leave unknown."""
    theirs = golden / "kaldi/tri1/graph/HCLG.fst"
    write_const_fst(tmp_path / "fst", read_fst(theirs))
    files = [path.read_bytes() for path in (tmp_path / "fst", theirs)]
    assert len({data[:33] + data[41:] for data in files}) == 1


@pytest.mark.parametrize("write", [write_fst, write_const_fst])
def test_mapped_files_are_read_and_checked(write, tmp_path, monkeypatch):
    monkeypatch.setattr(fst_files, "_MAPPED_FROM", 1)
    monkeypatch.setattr(fst_files, "_CACHED_ARCS", 3)
    fst, path = lexicon(), tmp_path / "fst"
    write(path, fst)
    assert read_fst(path).arcs.tolist() == fst.arcs.tolist()
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(InputError, match="truncated"):
        read_fst(path)
    arcs = fst.arcs.copy()
    arcs["target"][-1] = fst.num_states
    write(path, replace(fst, arcs=arcs))
    with pytest.raises(InputError, match="out of range"):
        read_fst(path)


def test_small_graphs_do_not_load_numba(synthetic, tmp_path):
    code = "import sys; from pyhmm.cli.main import main; main(); sys.exit('numba' in sys.modules)"
    places = synthetic / "lang", synthetic / "tri1", tmp_path
    subprocess.run([sys.executable, "-c", code, "mkgraph", *places], check=True)
    assert (tmp_path / "HCLG.fst").exists()
