import json
from dataclasses import replace

import numpy as np
import pytest

from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.options import FbankOptions, MfccOptions
from pyhmm.features.records import write_record
from pyhmm.features.source import FeatureSource
from pyhmm.features.speaker_stats import make_cmvn
from pyhmm.features.transforms import Cmvn, Splice
from pyhmm.formats.kaldi.table import encode_matrix, read_matrix, read_table, table_writer

RANDOM = np.random.default_rng(0)
BASE = {k: RANDOM.normal(3, 2, (n, 5)).astype("f") for k, n in [("a1", 40), ("a2", 1), ("b1", 7)]}


def write(target, table):
    with table_writer(target, encode_matrix) as writer:
        for key, value in table.items():
            writer.write(key, value)


def make_data(path, base=BASE, speaker=lambda key: key[0]):
    data = write_data_dir(path, {"utt2spk": {key: speaker(key) for key in base}})
    write(f"ark,scp:{path}/feats.ark,{path}/feats.scp", base)
    make_cmvn(data, path)
    return data


def assert_loads(source, rspecifier):
    expected = dict(read_table(rspecifier, read_matrix))
    assert source.utterances == list(expected)
    for key, matrix in expected.items():
        features = source.load(key)
        assert features.flags.c_contiguous and features.flags.writeable
        assert features.shape == (source.num_frames(key), source.dim)
        np.testing.assert_allclose(features, matrix, atol=1e-4, strict=True)


@pytest.mark.parametrize(("model", "expected"), [("tri1", "deltas.ark"), ("tri2", "lda.ark")])
def test_matches_golden(golden, tmp_path, model, expected):
    folder = golden / "kaldi/features"
    data = make_data(tmp_path, dict(read_table(folder / "mfcc.ark", read_matrix)), str)
    stats = dict(read_table(f"scp:{tmp_path}/cmvn.scp", read_matrix))
    for key, matrix in read_table(folder / "cmvn.ark", read_matrix):
        np.testing.assert_allclose(stats[key], matrix, rtol=1e-6, strict=True)
    front_end = FrontEnd.from_kaldi_dir(golden / "kaldi" / model)
    assert_loads(FeatureSource(data, front_end), folder / expected)


@pytest.mark.parametrize("spliced", [False, True])
def test_kaldi_computes_the_same_from_our_files(peer, tmp_path, monkeypatch, spliced):
    monkeypatch.chdir(tmp_path)
    data = make_data(tmp_path)
    front_end = FrontEnd.for_data(data, "--norm-vars=true", "--delta-order=3 --delta-window=1")
    middle = f"{peer('add-deltas')} $(cat delta_opts) ark:- ark:-"
    if spliced:
        front_end = replace(front_end, context=Splice(3, 1), transform=RANDOM.normal(size=(20, 26)))
        middle = (
            "splice-feats $(cat splice_opts) ark:- ark:- | transform-feats final.mat ark:- ark:-"
        )
    front_end.write_kaldi_files(tmp_path)
    assert FrontEnd.from_kaldi_dir(tmp_path) == front_end
    for job, speaker in enumerate("ab", 1):
        write(tmp_path / f"trans.{job}", {speaker: RANDOM.normal(size=(20, 21)).astype("f")})
    pipeline = (
        "ark:apply-cmvn $(cat cmvn_opts) --utt2spk=ark:utt2spk scp:cmvn.scp scp:feats.scp ark:- |"
        f"{middle} | transform-feats --utt2spk=ark:utt2spk 'ark:cat trans.*|' ark:- ark:- |"
    )
    assert_loads(FeatureSource(data, front_end, 20, tmp_path), pipeline)


def test_header_survives_json():
    options = FbankOptions(num_mel_bins=40, frame_shift=12.5, window_type="sine")
    front_end = FrontEnd(options, Cmvn(True, True), Splice(1, 2), np.eye(3))
    header = json.loads(json.dumps(front_end.header()))
    assert FrontEnd.from_header(header, front_end.transform) == front_end != FrontEnd(options)
    with pytest.raises(InputError, match="newer"):
        FrontEnd.from_header(header | {"context": {"kind": "other"}}, None)


def test_wrong_features_are_refused(tmp_path):
    data = make_data(tmp_path)
    write_record(tmp_path, MfccOptions(frame_shift=20))
    front_end = FrontEnd.for_data(data)
    write_record(tmp_path, MfccOptions(frame_shift=20, dither=0))
    assert FeatureSource(data, front_end, 15).frame_shift == 0.02
    with pytest.raises(InputError, match=r"dimension 5 \(15 .* needs 39"):
        FeatureSource(data, front_end, 39)
    with pytest.raises(InputError, match="front end does not take"):
        FeatureSource(data, replace(front_end, transform=np.eye(4)))
    write_record(tmp_path, MfccOptions())
    with pytest.raises(InputError, match="--frame-shift=10 but the model's with --frame-shift=20"):
        FeatureSource(data, front_end)
    write_record(tmp_path, FbankOptions())
    with pytest.raises(InputError, match="fbank but the model's with mfcc"):
        FeatureSource(data, front_end)


def test_bad_matrices_are_named(tmp_path):
    data = make_data(tmp_path)
    bad = {"a2": BASE["a2"] * np.nan, "b1": BASE["b1"][:, :4]}
    write(f"ark,scp:{tmp_path}/feats.ark,{tmp_path}/feats.scp", BASE | bad)
    source = FeatureSource(data, FrontEnd())
    with pytest.raises(InputError, match=r'feats.scp:2: .*"a2" hold NaN'):
        source.load("a2")
    with pytest.raises(InputError, match=r'feats.scp:3: "b1" has dimension 4'):
        source.load("b1")


def test_fake_statistics_normalise_nothing(tmp_path):
    data = make_data(tmp_path)
    front_end = FrontEnd(None, Cmvn(True, True), Splice(0, 0))
    for dims, unchanged in [(None, [True] * 5), ([1, 4], [False, True, False, False, True])]:
        make_cmvn(data, tmp_path, dims)
        features = FeatureSource(data, front_end).load("b1")
        assert (features == BASE["b1"]).all(axis=0).tolist() == unchanged
