"""Systems that real Kaldi trained, from their MFCCs to the words that it found."""

import shutil

import pytest

from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.formats.kaldi.table import encode_matrix, read_matrix, read_table, table_writer
from pyhmm.model.directory import copy_model, load_model


def timed_words(ctm):
    """Paths through O and OH tie."""
    return [line.split()[:5] for line in ctm.read_text().replace(" OH", " O").splitlines()]


def decoded(cli, kaldi, tmp_path, system, step):
    data, decode = tmp_path / "data", tmp_path / "exp/decode"
    features = dict(read_table(kaldi / "features/mfcc.ark", read_matrix))
    data.mkdir()
    with table_writer(f"ark,scp:{data}/feats.ark,{data}/feats.scp", encode_matrix) as archive:
        for key, mfcc in features.items():
            archive.write(key, mfcc)
    write_data_dir(data, {"utt2spk": {key: key for key in features}})
    cli("compute-cmvn-stats", data)
    copy_model(kaldi / system, decode.parent)
    graph = shutil.copytree(kaldi / system / "graph", tmp_path / "graph")
    shutil.copytree(kaldi / "lang/phones", graph / "phones")
    cli(step, "--skip-scoring", "true", graph, data, decode)
    return data, decode


@pytest.mark.parametrize("system", ["mono", "tri1", "tri2", "multipath"])
def test_our_decoder_finds_kaldis_words_at_kaldis_times(cli, golden, tmp_path, system):
    kaldi = golden / "kaldi"
    data, decode = decoded(cli, kaldi, tmp_path, system, "decode")
    weights = ("--min-lmwt", 12, "--max-lmwt", 12)
    cli("get-ctm", *weights, data, kaldi / "lang", decode)
    assert timed_words(decode / "score_12/data.ctm") == timed_words(kaldi / system / "words.ctm")


def test_kaldis_sat_system_goes_through_all_the_passes(cli, golden, tmp_path):
    """It has no reference output, and these utterances are too short to adapt to."""
    data, decode = decoded(cli, golden / "kaldi", tmp_path, "tri3", "decode-fmllr")
    shutil.copy(golden / "kaldi/text", data)
    for folder in (decode, decode.with_suffix(".si")):
        cli("score-kaldi", data, tmp_path / "graph", folder)
        assert float((folder / "scoring_kaldi/best_wer").read_text().split()[1]) < 30


def test_both_models_of_a_sat_system_load(golden):
    adapted, first = (load_model(golden / f"kaldi/tri3/final.{e}") for e in ("mdl", "alimdl"))
    assert len(adapted.states) == len(first.states) == 264
    assert (adapted.gaussians.means != first.gaussians.means).any()
