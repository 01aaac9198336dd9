"""LDA, MLLT and fMLLR: on speakers with planted transforms, and against real Kaldi's estimates."""

import shutil

import numpy as np
import pytest

from pyhmm.corpus.data_dir import DataDir, write_data_dir
from pyhmm.formats.htk.labels import read_mlf
from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.matrix import write_matrix_file
from pyhmm.formats.kaldi.table import read_matrix, read_matrix_file, read_table
from pyhmm.lattice.posteriors import frame_posteriors
from pyhmm.model.directory import load_model
from pyhmm.train.adaptation.fmllr import Adapter, FmllrOptions
from pyhmm.train.adaptation.rows import best_rows, unpacked, weighted_products
from pyhmm.train.sizes import supported_gaussians, supported_leaves
from pyhmm.train.statistics import Occupancy
from tests import peers, planted
from tests.planted import BRIEF, DIM, RAW, run, word_errors

SPLICING = (
    "--cmvn-opts",
    "--norm-means=false",
    "--splice-opts",
    "--left-context=1 --right-context=1",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, script):
    folder = tmp_path_factory.mktemp("speakers")
    planted.write_speakers(folder)
    speech = ("train", "lang")
    script("steps/train_sat.sh", *BRIEF, 20, 20, *speech, "mono", "sat", cwd=folder)
    script(
        "steps/train_lda_mllt.sh",
        *BRIEF,
        *SPLICING,
        "--dim",
        8,
        20,
        40,
        *speech,
        "mono",
        "lda",
        cwd=folder,
    )
    return folder


def transforms_in(folder):
    return {k: m for path in folder.glob("trans.*") for k, m in read_table(path, read_matrix)}


def test_weighted_products_equal_the_plain_sums():
    rng = np.random.default_rng(0)
    weights, vectors = rng.random((700, 3)), rng.normal(size=(700, 5))
    expected = np.einsum("td,te,tf->def", weights, vectors, vectors)
    np.testing.assert_allclose(unpacked(weighted_products(weights, vectors)), expected, atol=1e-3)


@pytest.mark.parametrize("columns", [4, 5])
def test_the_row_updates_end_where_the_gradient_is_zero(columns):
    rng = np.random.default_rng(columns)
    factors, linear = rng.normal(size=(4, columns, 30)), rng.normal(size=(4, columns))
    quadratic = factors @ factors.transpose(0, 2, 1)
    rows = best_rows(30, linear, quadratic, np.eye(4, columns), 2000)
    gradient = linear - np.einsum("def,df->de", quadratic, rows)
    gradient[:, :4] += 30 * np.linalg.inv(rows[:, :4]).T
    np.testing.assert_allclose(gradient, 0, atol=1e-4)


def test_sat_undoes_the_planted_transforms(folder):
    """Up to one transform for all, which the model absorbs."""
    undone = [
        m @ np.vstack([planted.distortion(s), np.eye(DIM + 1)[-1]])
        for s, m in transforms_in(folder / "sat").items()
    ]
    before = np.std([planted.distortion(f"s{n}") for n in range(6)], axis=0).mean()
    assert len(undone) == 6 and np.std(undone, axis=0).mean() < 0.2 * before


def test_adapted_decoding_beats_the_first_pass(folder):
    adapted = word_errors(folder, folder / "sat")
    first = word_errors(
        folder, folder / "sat", "--model", folder / "sat/final.alimdl", name="first", step="decode"
    )
    assert adapted < 1 < first
    assert (folder / "sat/decode.si/lat.1.gz").exists()
    assert len(transforms_in(folder / "sat/decode")) == 6
    again = ("--transform-dir", folder / "sat/decode")
    assert word_errors(folder, folder / "sat", *again, name="again", step="decode") == adapted


def test_transforms_do_not_depend_on_the_number_of_jobs(folder):
    for jobs in (1, 8):
        word_errors(folder, folder / "sat", "--nj", jobs, name=f"jobs{jobs}")
    one, eight = (transforms_in(folder / f"sat/jobs{jobs}") for jobs in (1, 8))
    assert one.keys() == eight.keys() and all(np.array_equal(one[s], eight[s]) for s in one)


def test_lda_and_mllt_leave_features_that_diagonal_gaussians_suit(folder):
    model, full = load_model(folder / "lda"), read_matrix_file(folder / "lda/full.mat")
    assert model.front_end.transform.shape == (8, 3 * DIM) and full.shape == (3 * DIM, 3 * DIM)
    rotation = model.front_end.transform @ np.linalg.pinv(full[:8])
    assert np.linalg.slogdet(rotation)[1] > 0
    assert word_errors(folder, folder / "lda") < word_errors(folder, folder / "mono")


def test_lattice_posteriors_sum_to_one_in_each_frame(synthetic):
    for _, lattice in read_table(synthetic / "tri1/lat.1.gz", read_lattice):
        frames, _, weights = frame_posteriors(lattice, 0.05)
        np.testing.assert_allclose(np.bincount(frames, weights), 1, atol=0.03)


def test_alignment_directories_hold_transforms_only_when_they_were_made(
    folder, tmp_path, cli, script
):
    speech = (folder / "train", folder / "lang")
    script("steps/align_fmllr.sh", "--nj", 3, *speech, folder / "sat", tmp_path, cwd=folder)
    assert len(list(tmp_path.glob("trans.*"))) == 3 and (tmp_path / "final.alimdl").exists()
    cli("align-si", *speech, folder / "sat", tmp_path)
    assert not list(tmp_path.glob("trans.*"))
    assert (
        "align_fmllr.sh" in cli("reestimate", *speech, tmp_path, tmp_path / "x", check=False).stderr
    )
    cli("align-si", *speech, folder / "mono", tmp_path)
    assert not (tmp_path / "final.alimdl").exists()


def test_the_size_may_be_left_to_the_data(folder, tmp_path, cli):
    inputs = (*RAW, "--num-iters", 12, folder / "train", folder / "lang", folder / "mono")
    cli("train-deltas", *inputs, tmp_path / "none")
    cli("train-deltas", "auto", "auto", *inputs, tmp_path / "auto")
    assert (tmp_path / "none/final.hmm").read_bytes() == (tmp_path / "auto/final.hmm").read_bytes()
    assert "or neither" in cli("train-deltas", 20, *inputs, tmp_path, check=False).stderr
    hours = [supported_gaussians(round(n * 360_000)) for n in (0.1, 1, 10, 1000)]
    assert hours == sorted(hours) and hours[0] < 500 and hours[-1] < 200_000
    assert supported_leaves(np.ones(100), 9000) < supported_leaves(np.ones(10_000), 9000)


def regrouped(source, target, speaker_of, prefix=""):
    """The same features, with other speakers."""
    data = DataDir.read(source)
    tables = {name: data.table(name) for name in ("feats.scp", "text")}
    tables["utt2spk"] = {u: speaker_of(u) for u in data.utterances}
    write_data_dir(target, {n: {prefix + u: t[u] for u in t} for n, t in tables.items()})
    return target


@pytest.fixture(scope="module")
def decoded(folder):
    word_errors(folder, folder / "sat")
    return folder / "sat/decode"


def decode_again(cli, decoded, data, *options):
    inputs = (decoded.parent / "graph", data, decoded.with_name("other"))
    return cli(
        "decode-fmllr", "--skip-scoring", "true", "--acwt", 0.3, *options, *inputs, check=False
    )


def test_a_speaker_with_little_speech_is_left_alone_and_named(folder, decoded, tmp_path, cli):
    """The other two alternate in utterance order, and so span every shard."""
    data = regrouped(
        folder / "test",
        tmp_path / "data",
        lambda u: "brief" if u == "s0-0000" else f"x{int(u[-1]) % 2}",
    )
    aligning = cli("align-fmllr", "--nj", 5, data, folder / "lang", folder / "sat", tmp_path)
    decoding = decode_again(cli, decoded, data, "--nj", 5)
    for result, out in ((aligning, tmp_path), (decoding, decoded.with_name("other"))):
        assert "1 of 3 speakers, such as brief" in result.stderr
        same = {s for s, m in transforms_in(out).items() if (m == np.eye(DIM, DIM + 1)).all()}
        assert same == {"brief"}


def test_a_first_pass_must_be_of_this_data_and_tree(folder, decoded, tmp_path, cli):
    first = ("--si-dir", f"{decoded}.si/")
    assert "another tree" not in decode_again(cli, decoded, folder / "test", *first).stderr
    ours, again = transforms_in(decoded), transforms_in(decoded.with_name("other"))
    assert all(np.array_equal(ours[s], again[s]) for s in ours)
    renamed = regrouped(folder / "test", tmp_path / "data", lambda u: u[:2], "new-")
    result = decode_again(cli, decoded, renamed, *first)
    assert result.returncode and "has a lattice here" in result.stderr
    word_errors(folder, folder / "mono")
    result = decode_again(cli, decoded, folder / "test", "--si-dir", folder / "mono/decode")
    assert "another tree" in result.stderr


def test_the_two_models_may_number_their_gaussians_differently(folder, tmp_path):
    """Kaldi's files list them by state, and ours in the order of their making."""
    run("export-kaldi", folder / "test_lang", folder / "sat", tmp_path)
    ours, kaldis, aligner = map(load_model, (folder / "sat", tmp_path, folder / "sat/final.alimdl"))
    assert not np.array_equal(ours.states.gaussians, kaldis.states.gaussians)
    ids = np.arange(1, ours.transitions.num_ids + 1)
    frames = np.random.default_rng(0).normal(size=(len(ids), DIM)).astype("f4")
    adapters = (Adapter(model, aligner, [], FmllrOptions()) for model in (ours, kaldis))
    averages = (adapter.averages(frames, Occupancy.from_alignment(ids)) for adapter in adapters)
    np.testing.assert_allclose(*averages, atol=1e-4)


def test_a_given_lda_matrix_and_tree_are_kept(folder, decoded, tmp_path, cli):
    shutil.copy(folder / "lda/full.mat", tmp_path)
    options = (
        "--use-lda-mat",
        folder / "lda/final.mat",
        "--mllt-iters",
        "",
        "--train-tree",
        "false",
    )
    inputs = (20, 40, folder / "train", folder / "lang", folder / "sat", tmp_path)
    cli("train-lda-mllt", *BRIEF, *SPLICING, *options, *inputs)
    assert (tmp_path / "final.mat").read_bytes() == (folder / "lda/final.mat").read_bytes()
    assert (tmp_path / "tree").read_bytes() == (folder / "sat/tree").read_bytes()
    assert not (tmp_path / "full.mat").exists()
    result = decode_again(cli, decoded, folder / "test", "--final-model", tmp_path / "final.mdl")
    assert result.returncode and "differ in dimension" in result.stderr


@pytest.mark.parametrize(
    ("matrix", "message"), [(np.eye(8, 7), "--splice-opts"), (np.ones((8, 18)), "not independent")]
)
def test_a_matrix_that_is_no_lda_is_refused(folder, tmp_path, cli, matrix, message):
    write_matrix_file(tmp_path / "bad.mat", matrix.astype("f4"))
    inputs = (20, 40, folder / "train", folder / "lang", folder / "mono", tmp_path)
    options = (*SPLICING, "--use-lda-mat", tmp_path / "bad.mat")
    error = cli("train-lda-mllt", *options, *inputs, check=False).stderr
    assert message in error and "bad.mat" in error


def test_exports_hold_an_alignment_model_only_if_the_model_has_one(folder, tmp_path):
    lang, written = folder / "test_lang", (tmp_path / "final.alimdl", tmp_path / "hmmdefs.si")
    run("export-kaldi", "--binary", "false", lang, folder / "sat/final.mdl", tmp_path)
    run("export-htk", lang, folder / "sat", tmp_path)
    assert written[0].read_text().startswith("<TransitionModel>") and written[1].exists()
    models = (load_model(home / "final.alimdl") for home in (tmp_path, folder / "sat"))
    means = (model.gaussians.means[model.states.gaussians] for model in models)
    np.testing.assert_allclose(*means, atol=1e-4)
    for command in ("export-kaldi", "export-htk"):
        run(command, lang, folder / "lda", tmp_path)
    assert not any(path.exists() for path in written)


@pytest.mark.parametrize("hmmdefs", ["hmmdefs", "hmmdefs.si"])
def test_hvite_decodes_with_both_models_of_a_sat_export(
    folder, decoded, tmp_path, peer, cli, hmmdefs
):
    exp, transforms = (
        shutil.copytree(folder / "sat", tmp_path / "exp"),
        ("--transform-dir", decoded),
    )
    is_adapted = hmmdefs == "hmmdefs"
    options = transforms if is_adapted else ("--model", exp / "final.alimdl")
    word_errors(folder, exp, *options, "--beam", 40, scale=peers.SCALE, step="decode")
    run("export-htk", folder / "test_lang", exp, tmp_path)
    inputs = (*transforms * is_adapted, exp, folder / "test", tmp_path / "test")
    note = cli("export-features", "--format", "htk", *inputs).stderr
    assert ("give --transform-dir" in note) != is_adapted
    search = ("-C", "config", "-H", hmmdefs, "-S", "test/script", "-s", 3, "-r", 3, "-w", "wdnet")
    peers.call(peer("HVite"), *search, "-i", "found.mlf", "dict", "hmmlist", cwd=tmp_path)
    found = {e.name: [label.name for label in e.labels] for e in read_mlf(tmp_path / "found.mlf")}
    ours = peers.our_words(exp)
    assert sum(found[u] != ours[u] for u in ours) <= 1  # one is all but a tie without adaptation


def posteriors(peer, exp, lang):
    silence = (lang / "phones/silence.csl").read_text().strip()
    peer("weight-silence-post")
    weighted = f"weight-silence-post 0 {silence} {exp}/final.mdl ark:- ark:-"
    return f'ark:ali-to-post "ark:gunzip -c {exp}/ali.*.gz|" ark:- | {weighted} |'


@pytest.mark.parametrize("kind", ["full", "diag", "offset"])
def test_kaldi_estimates_the_same_transforms(folder, tmp_path, peer, kind):
    data, lang = folder / "train", folder / "lang"
    run("align-si", data, lang, folder / "mono", tmp_path / "si")
    run("align-fmllr", "--fmllr-update-type", kind, data, lang, folder / "mono", tmp_path / "ours")
    options = (f"--fmllr-update-type={kind}", f"--spk2utt=ark:{data}/spk2utt", "si/final.mdl")
    tables = (f"scp:{data}/feats.scp", posteriors(peer, "si", lang), "ark:trans.1")
    peers.call(peer("gmm-est-fmllr"), *options, *tables, cwd=tmp_path)
    theirs, ours = transforms_in(tmp_path), transforms_in(tmp_path / "ours")
    np.testing.assert_allclose([ours[s] for s in theirs], list(theirs.values()), atol=0.01)


def test_kaldi_estimates_the_same_lda(folder, tmp_path, peer):
    features = (
        f"ark:splice-feats --left-context=1 --right-context=1 scp:{folder}/train/feats.scp ark:- |"
    )
    inputs = (
        folder / "mono/final.mdl",
        features,
        posteriors(peer, folder / "mono", folder / "lang"),
    )
    peers.call(peer("acc-lda"), *inputs, "acc", cwd=tmp_path)
    peers.call(peer("est-lda"), "--dim=8", "lda.mat", "acc", cwd=tmp_path)
    theirs, ours = (
        read_matrix_file(path)[:8] for path in (tmp_path / "lda.mat", folder / "lda/full.mat")
    )
    np.testing.assert_allclose(ours * np.sign((ours * theirs).sum(1))[:, None], theirs, atol=2e-3)


def test_kaldis_own_script_decodes_our_sat_export(folder, tmp_path, kaldi_utils):
    word_errors(folder, folder / "sat")
    run("export-kaldi", folder / "test_lang", folder / "sat", tmp_path / "exp")
    run("compute-cmvn-stats", shutil.copytree(folder / "test", tmp_path / "test"))
    for name in ("steps", "utils"):
        (tmp_path / name).symlink_to(kaldi_utils.parent / name)
    (tmp_path / "path.sh").write_text("export PATH=$PWD/utils:$PATH LC_ALL=C\n")
    peers.call("utils/mkgraph.sh", "exp/lang", "exp", "exp/graph", cwd=tmp_path)
    options = ("--nj", 1, "--skip-scoring", "true", "--acwt", 0.3)
    peers.call("steps/decode_fmllr.sh", *options, "exp/graph", "test", "exp/decode", cwd=tmp_path)
    run(
        "score-kaldi",
        "--min-lmwt",
        2,
        "--max-lmwt",
        4,
        folder / "test",
        tmp_path / "exp/graph",
        tmp_path / "exp/decode",
    )
    assert peers.our_words(tmp_path / "exp") == peers.our_words(folder / "sat")
