"""The training steps from end to end, on planted features."""

import re
import shutil

import numpy as np
import pytest

from pyhmm.formats.kaldi.table import read_int_vector, read_table
from pyhmm.model.directory import load_model
from pyhmm.train import cache
from tests import planted
from tests.planted import BRIEF, RAW, run, word_errors

PARALLEL = """<Topology>
<TopologyEntry> <ForPhones> a b c d </ForPhones>
<State> 0 <Transition> 1 0.5 <Transition> 4 0.5 </State>
<State> 1 <PdfClass> 0 <Transition> 1 0.7 <Transition> 2 0.2 <Transition> 3 0.1 </State>
<State> 2 <PdfClass> 1 <Transition> 2 0.7 <Transition> 3 0.3 </State>
<State> 3 <PdfClass> 2 <Transition> 3 0.7 <Transition> 5 0.3 </State>
<State> 4 <PdfClass> 3 <Transition> 4 0.5 <Transition> 5 0.5 </State>
<State> 5 </State> </TopologyEntry>
<TopologyEntry> <ForPhones> SIL </ForPhones>
<State> 0 <PdfClass> 0 <Transition> 0 0.8 <Transition> 1 0.2 </State>
<State> 1 </State> </TopologyEntry>
</Topology>
"""


def coarticulated(rng, left, phone, right, tags):
    frames = planted.plain(rng, left, phone, right, tags)
    frames[:2] += 4.0 * (phone == "a" and left == "c")
    return frames


def train_mono(folder, exp, *options, data="train"):
    run("train-mono", *RAW, *BRIEF, "--totgauss", 30, *options, folder / data, folder / "lang", exp)
    return load_model(exp)


def train_triphones(folder, exp):
    inputs = (folder / "train", folder / "lang", folder / "mono")
    run("train-deltas", *RAW, *BRIEF, 40, 60, *inputs, exp)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    planted.write_lang(folder)
    truth = planted.write_set(folder / "train", 240, 0, coarticulated)
    planted.write_set(folder / "test", 30, 1, coarticulated)
    train_mono(folder, folder / "mono", "--nj", 2)
    return folder, truth


def alignments(exp):
    return {
        key: ids for path in exp.glob("ali.*.gz") for key, ids in read_table(path, read_int_vector)
    }


def likelihoods(exp):
    return [float(x) for x in re.findall(r"likelihood (\S+)", (exp / "log/train.log").read_text())]


def test_a_flat_start_finds_the_planted_boundaries(corpus):
    folder, truth = corpus
    transitions, near = load_model(folder / "mono").transitions, []
    for key, ids in alignments(folder / "mono").items():
        found = transitions.phone_segments(ids)[1]
        true = np.cumsum(truth[key][1])
        near += [np.abs(found - edge).min() <= 1 for edge in true]
    assert len(near) > 1000 and np.mean(near) > 0.9
    assert word_errors(folder, folder / "mono") < 3


def test_triphones_tie_by_the_planted_context(corpus, tmp_path):
    folder, _ = corpus
    train_triphones(folder, tmp_path)
    model = load_model(tmp_path)
    events = [[model.phones[p] for p in (left, "a_I", "b_E")] + [0] for left in ("c_B", "b_B")]
    after_c, after_b = model.context.states_of(np.array(events))
    assert after_c != after_b and len(model.gaussians) == 60
    assert word_errors(folder, tmp_path) < 3


@pytest.mark.parametrize("even", [True, False])
def test_triphones_start_from_the_phones_edges(corpus, tmp_path, even):
    folder, _ = corpus
    options = ("--num-iters", 1, "--even-start", str(even).lower(), 40, 60)
    run(
        "train-deltas", *RAW, *options, folder / "train", folder / "lang", folder / "mono", tmp_path
    )
    old, new, before = (
        load_model(folder / "mono"),
        load_model(tmp_path),
        alignments(folder / "mono"),
    )
    for key, ids in alignments(tmp_path).items():
        phones, edges = new.transitions.phone_segments(ids)
        np.testing.assert_array_equal(edges, old.transitions.phone_segments(before[key])[1])
        nodes = new.transitions.node_of[ids]
        stays = [np.bincount(part) for part in np.split(nodes, edges[1:-1])]
        if even:
            assert all(np.ptp(stay) <= 1 for p, stay in zip(phones, stays, strict=True) if p > 5)
        else:
            np.testing.assert_array_equal(nodes, old.transitions.node_of[before[key]])


def test_baum_welch_trains_as_well_and_by_other_statistics(corpus, tmp_path):
    folder, _ = corpus
    train_mono(folder, tmp_path, "--baum-welch", "true", "--even-start", "true")
    train_mono(folder, tmp_path / "viterbi", "--even-start", "true")
    summed, best = likelihoods(tmp_path), likelihoods(tmp_path / "viterbi")
    assert summed != best and summed[-1] > summed[0] + 1
    assert len(alignments(tmp_path)) == 240 and word_errors(folder, tmp_path) < 3


def test_the_model_depends_on_neither_jobs_nor_the_cache(corpus, tmp_path, monkeypatch):
    folder, _ = corpus
    monkeypatch.setattr(cache, "_MEMORY_BYTES", 0)
    for jobs in (1, 5):
        train_mono(folder, tmp_path, "--nj", jobs)
        assert (tmp_path / "final.hmm").read_bytes() == (folder / "mono/final.hmm").read_bytes()
    train_mono(folder, tmp_path, "--nj", 2)
    assert sorted(path.name for path in tmp_path.glob("ali.*")) == ["ali.1.gz", "ali.2.gz"]


def test_alignments_carry_over_to_a_topology_with_parallel_paths(corpus, tmp_path):
    folder, _ = corpus
    (tmp_path / "topo").write_text(PARALLEL)
    planted.write_lang(tmp_path, "--topology", tmp_path / "topo")
    exp = tmp_path / "tri"
    run(
        "train-deltas",
        *RAW,
        *BRIEF,
        40,
        60,
        folder / "train",
        tmp_path / "lang",
        folder / "mono",
        exp,
    )
    assert load_model(exp).transitions.slots[:, 1].max() == 4
    assert word_errors(tmp_path, exp, data=folder / "test") < 3


def test_an_utterance_that_cannot_be_aligned_is_skipped_counted_and_listed(corpus, tmp_path, cli):
    folder, _ = corpus
    data = shutil.copytree(folder / "train", tmp_path / "data")
    first, *rest = (data / "text").read_text().splitlines()
    (data / "text").write_text("\n".join([first + " BAD" * 50, *rest]))
    result = cli("align-si", data, folder / "lang", folder / "mono", tmp_path / "ali")
    assert "aligned 239 of 240 utterances; 1 skipped" in result.stderr
    assert (tmp_path / "ali/unaligned.txt").read_text() == "s0-0000\n"
    assert len(alignments(tmp_path / "ali")) == 239


def test_a_graph_of_another_model_is_refused(corpus, tmp_path, cli):
    folder, _ = corpus
    train_triphones(folder, tmp_path)
    run("mkgraph", folder / "test_lang", folder / "mono", tmp_path / "graph")
    arguments = ("--skip-scoring", "true", tmp_path / "graph", folder / "test", tmp_path / "decode")
    result = cli("decode", *arguments, check=False)
    assert result.returncode == 1
    assert result.stderr.endswith(
        "HCLG.fst: the graph was made for another model; run utils/mkgraph.sh\n"
    )
