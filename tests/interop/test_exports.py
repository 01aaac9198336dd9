"""Exports of a model whose units differ in shape by context, on planted features."""

from dataclasses import replace

import numpy as np
import pytest

from pyhmm.formats.htk.dictionary import read_dictionary
from pyhmm.formats.htk.hmm_list import read_hmm_list
from pyhmm.formats.htk.hmm_set import read_hmm_set
from pyhmm.formats.htk.trees import read_trees
from pyhmm.interop.htk_contexts import split_name
from pyhmm.interop.htk_trees import read_htk_questions
from pyhmm.model.directory import load_model, save_model
from pyhmm.model.gaussians import Gaussians
from pyhmm.protection import RECORD
from tests import peers, planted, tiny
from tests.planted import BRIEF, RAW, run, word_errors


def left_matters(rng, left, phone, right, tags):
    return planted.plain(rng, left, phone, right, tags) + 3.0 * (left == "c") - 3.0 * (right == "d")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    planted.write_lang(folder)
    planted.write_set(folder / "train", 150, 0, left_matters)
    planted.write_set(folder / "test", 30, 1, left_matters)
    inputs = (folder / "train", folder / "lang")
    run("train-mono", *RAW, *BRIEF, "--totgauss", 50, *inputs, folder / "mono")
    run("train-deltas", *RAW, *BRIEF, 40, 60, *inputs, folder / "mono", folder / "tri")
    mono = load_model(folder / "mono")

    def states_of(phone):
        return mono.transitions.slots[mono.transitions.slots[:, 0] == phone, 2][:3].tolist()

    shaped, _ = tiny.with_random_shapes(np.random.default_rng(0), mono, len(mono.phones), states_of)
    save_model(folder / "shaped", shaped)
    pool = mono.gaussians
    full = Gaussians(pool.means, (np.eye(planted.DIM) + 0.2)[None], 0 * pool.covariance_of)
    save_model(folder / "full", replace(mono, gaussians=full))
    for name in ("mono", "tri", "shaped", "full"):
        word_errors(folder, folder / name, "--beam", 40, scale=peers.SCALE)
    return folder


def disagreements(folder, name, theirs):
    ours = peers.our_words(folder / name)
    assert ours.keys() == theirs.keys() and sum(map(len, ours.values())) > 50
    return sum(ours[key] != theirs[key] for key in ours)


@pytest.mark.parametrize("name", ["mono", "tri", "shaped", "full"])
@pytest.mark.parametrize("binary", ["false", "true"])
def test_hvite_recognises_the_same_words(folder, tmp_path, peer, name, binary):
    run("export-htk", "--binary", binary, folder / "test_lang", folder / name, tmp_path)
    theirs = peers.hvite_words(peer, tmp_path, folder / name, folder / "test")
    assert disagreements(folder, name, theirs) == 0


@pytest.mark.parametrize(
    ("name", "binary"), [("tri", "true"), ("tri", "false"), ("shaped", "true")]
)
def test_kaldi_recognises_the_same_words(folder, tmp_path, peer, name, binary):
    run("export-kaldi", "--binary", binary, folder / "test_lang", folder / name, tmp_path)
    theirs = peers.kaldi_words(peer, tmp_path, tmp_path / "lang", folder / "test")
    assert disagreements(folder, name, theirs) == 0


def test_full_covariances_are_refused_for_kaldi_and_the_way_round_works(
    folder, tmp_path, cli, peer
):
    full = folder / "full"
    refusal = cli("export-kaldi", folder / "test_lang", full, tmp_path, check=False)
    assert "full covariances" in refusal.stderr and "compute-likes" in refusal.stderr
    assert not list(tmp_path.iterdir())
    cli("compute-likes", full, f"scp:{folder}/test/feats.scp", f"ark:{tmp_path}/likes")
    search = ("--acoustic-scale=0.3333", full / "final.mdl", full / "graph/HCLG.fst")
    peers.call(peer("latgen-faster-mapped"), *search, "ark:likes", "ark:lat", cwd=tmp_path)
    (tmp_path / "lat").rename(full / "decode/lat.1.gz")
    (full / "decode/num_jobs").write_text("1\n")
    ours = peers.our_words(full)
    cli(
        "score-kaldi",
        "--min-lmwt",
        3,
        "--max-lmwt",
        3,
        folder / "test",
        full / "graph",
        full / "decode",
    )
    assert disagreements(folder, "full", ours) == 0


def test_an_export_to_htk_comes_back_and_recognises_the_same(folder, tmp_path):
    run("export-htk", folder / "test_lang", folder / "shaped", tmp_path)
    files = [tmp_path / name for name in ("hmmdefs", "hmmlist", "dict", "config", "lang", "exp")]
    run("import-htk", *files)
    run("format-htk-grammar", tmp_path / "lang", tmp_path / "wdnet", tmp_path / "test_lang")
    word_errors(tmp_path, tmp_path / "exp", "--beam", 40, scale=peers.SCALE, data=folder / "test")
    assert disagreements(folder, "shaped", peers.our_words(tmp_path / "exp")) == 0


def test_the_trees_give_each_listed_triphone_its_states(folder, tmp_path):
    run("export-htk", "--all-contexts", "true", folder / "lang", folder / "tri", tmp_path)
    hmm_set, trees = read_hmm_set([tmp_path / "hmmdefs"]), read_trees(tmp_path / "trees")
    listed = {k: v for k, v in read_hmm_list(tmp_path / "hmmlist").items() if "-" in k}
    assert len(listed) > 5000
    for logical, physical in listed.items():
        by_tree = [trees.state_name(logical, split_name(logical)[1], n) for n in (2, 3, 4)]
        assert by_tree == [hmm_set.state_names[s] for s in hmm_set.hmms[physical].states]


def test_the_dictionary_has_the_probabilities_of_pronunciations_and_silence(folder, tmp_path):
    run(
        "prepare-lang",
        "--sil-prob",
        0.2,
        folder / "dict",
        "<UNK>",
        tmp_path / "tmp",
        tmp_path / "lang",
    )
    run("export-htk", tmp_path / "lang", folder / "mono", tmp_path)
    entries = {
        e.phones: e.probability for e in read_dictionary(tmp_path / "dict") if e.word == "AB"
    }
    assert entries == pytest.approx({("a_B", "b_E"): 0.8, ("a_B", "b_E", "SIL"): 0.2})


def test_hheds_questions_become_sets_of_phones(tmp_path):
    (tmp_path / "q.hed").write_text(
        'RO 100 stats\nQS "L" { a-*,b?-* }\nQS "R" { *+c }\nQS "X" {x-*}\n'
    )
    phones = {"a_B": 1, "a_E": 2, "bb_B": 3, "b_B": 4, "c": 5}
    assert read_htk_questions(tmp_path / "q.hed", phones) == [{1, 2, 3}, {5}]


@pytest.mark.parametrize(
    ("command", "name"), [("export-htk", "hmmdefs"), ("export-kaldi", "final.mdl")]
)
def test_an_export_without_a_record_is_backed_up(cli, synthetic, tmp_path, command, name):
    cli(command, synthetic / "lang", synthetic / "mono", tmp_path)
    (tmp_path / RECORD).unlink()
    before = (tmp_path / name).read_bytes()
    cli(command, synthetic / "lang", synthetic / "tri1", tmp_path)
    assert (tmp_path / f".backup/{name}.1").read_bytes() == before != (tmp_path / name).read_bytes()
    (tmp_path / name).write_text("edited")
    assert cli(command, synthetic / "lang", synthetic / "mono", tmp_path, check=False).returncode
    assert (tmp_path / name).read_text() == "edited"
