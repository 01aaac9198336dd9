"""Systems that real Kaldi trained, from their MFCCs to the words that it found."""

import shutil

import pytest

from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.formats.kaldi.table import encode_matrix, read_matrix, read_table, table_writer
from pyhmm.model.directory import copy_model, load_model
from pyhmm.scoring.counts import count_errors


def timed_words(ctm):
    """Paths through O and OH tie."""
    return [line.split()[:5] for line in ctm.read_text().replace(" OH", " O").splitlines()]


@pytest.mark.parametrize("system", ["mono", "tri1", "tri2", "tri3", "multipath"])
def test_our_decoder_finds_kaldis_words_at_kaldis_times(cli, golden, tmp_path, system):
    kaldi, data, decode = golden / "kaldi", tmp_path / "data", tmp_path / "exp/decode"
    features = dict(read_table(kaldi / "features/mfcc.ark", read_matrix))
    data.mkdir()
    with table_writer(f"ark,scp:{data}/feats.ark,{data}/feats.scp", encode_matrix) as archive:
        for key, mfcc in features.items():
            archive.write(key, mfcc)
    write_data_dir(data, {"utt2spk": {key: key for key in features}})
    cli("compute-cmvn-stats", data)
    copy_model(kaldi / system, decode.parent)
    step, expected = ("decode-fmllr", "tri2") if system == "tri3" else ("decode", system)
    if system == "tri3":  # the reference graphs lack their lists of phones
        shutil.copytree(kaldi / "lang/phones", decode.parent / "graph/phones")
    graph = shutil.copytree(kaldi / system / "graph", decode.parent / "graph", dirs_exist_ok=True)
    cli(step, "--skip-scoring", "true", graph, data, decode)
    weights = ("--min-lmwt", 12, "--max-lmwt", 12)
    cli("get-ctm", *weights, data, kaldi / "lang", decode)
    ours, theirs = map(timed_words, (decode / "score_12/data.ctm", kaldi / expected / "words.ctm"))
    if system != "tri3":
        assert ours == theirs
        return
    said = [word for row in (kaldi / "text").read_text().splitlines() for word in row.split()[1:]]
    errors = [count_errors(tuple(said), tuple(row[4] for row in rows)) for rows in (ours, theirs)]
    assert errors[0].total <= errors[1].total  # than Kaldi made with tri2


def test_both_models_of_a_sat_system_load(golden):
    adapted, first = (load_model(golden / f"kaldi/tri3/final.{e}") for e in ("mdl", "alimdl"))
    assert len(adapted.states) == len(first.states) == 264
    assert (adapted.gaussians.means != first.gaussians.means).any()
