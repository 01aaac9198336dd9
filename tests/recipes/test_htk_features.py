"""make_htk_feats.sh, import-features and export-features."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from pyhmm.corpus.data_dir import DataDir, write_data_dir
from pyhmm.errors import InputError
from pyhmm.features.export import export_htk_features, export_kaldi_features
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.htk_config import front_end_from_htk
from pyhmm.features.source import FeatureSource
from pyhmm.formats.htk.config import HtkConfig, read_config
from pyhmm.formats.htk.kinds import ParameterKind
from pyhmm.formats.htk.parameters import Parameters, read_parameters, write_parameters
from pyhmm.formats.kaldi.table import read_matrix, read_table

KEYS = ("fcaw-an406", "marh-an431")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make_data(tmp_path, rates, kind="MFCC_E_D_A_N_Z"):
    noise = np.random.default_rng(0)
    for index, rate in enumerate(rates.values()):
        soundfile.write(f"{index}.wav", noise.normal(0, 900, rate // 2).astype(np.int16), rate)
    audio = {key: f"{index}.wav" for index, key in enumerate(rates)}
    (tmp_path / "conf").mkdir(exist_ok=True)
    config = f"SOURCEFORMAT = WAV\nTARGETKIND = {kind}\nTARGETRATE = 80000\nACCWINDOW = 1\n"
    (tmp_path / "conf/htk.conf").write_text(config)
    return write_data_dir(
        tmp_path / "data", {"wav.scp": audio, "utt2spk": dict.fromkeys(rates, "s")}
    )


def write_random(path, kind, shape):
    values = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    path.parent.mkdir(exist_ok=True)
    write_parameters(path, Parameters(values, 100000, ParameterKind.parse(kind)))


def listed(peer, *arguments):
    return np.loadtxt(subprocess.check_output([peer("HList"), "-r", *arguments]).splitlines())


def test_new_models_get_htks_features_and_export_them(script, peer, tmp_path):
    data = make_data(tmp_path, {"a.1": 8000, "é": 8000})
    script("steps/make_htk_feats.sh", "data", cwd=tmp_path)
    front_end = FrontEnd.for_data(data)
    theirs = listed(peer, "-C", "conf/htk.conf", "0.wav", "1.wav")
    export_htk_features(FeatureSource(data, front_end, 38), tmp_path / "for htk")
    exported = listed(peer, "-C", "for htk/config", "-S", "for htk/script")
    np.testing.assert_allclose(exported, theirs, atol=1e-3)
    assert read_parameters(tmp_path / "for htk/feats/é.htk").period == 80000

    export_kaldi_features(FeatureSource(data, front_end), tmp_path / "final")
    again = FeatureSource(DataDir.read("final"), front_end, 38)
    front_end.write_kaldi_files(tmp_path / "exp")
    as_kaldi = FeatureSource(again.data, FrontEnd.from_kaldi_dir(tmp_path / "exp"), 38)
    for source in (again, as_kaldi):
        loaded = np.concatenate([source.load(key) for key in data.utterances])
        np.testing.assert_allclose(loaded, theirs, atol=1e-3)


def test_mismatches_are_refused(cli, tmp_path):
    data = make_data(tmp_path, {"a": 8000, "b": 16000})
    assert "wav.scp:2: 1.wav: the sample rate" in cli("make-htk-feats", "data", check=False).stderr
    data = make_data(tmp_path, {"../a": 8000})
    cli("make-htk-feats", "data")
    front_end = FrontEnd.for_data(data)
    with pytest.raises(InputError, match="do not apply to HTK features"):
        FrontEnd.for_data(data, "--norm-vars=true")
    other = replace(front_end, extraction=replace(front_end.extraction, num_chans=24))
    with pytest.raises(InputError, match="NUMCHANS = 20 but the model's with NUMCHANS = 24"):
        FeatureSource(data, other)
    with pytest.raises(InputError, match="MFCC_E features cannot be turned into MFCC_0"):
        FeatureSource(data, front_end_from_htk(HtkConfig(), "MFCC_0", 13))
    with pytest.raises(InputError, match="cannot name a file"):
        export_htk_features(FeatureSource(data, front_end), tmp_path / "out")
    assert not (tmp_path / "out").exists()
    with pytest.raises(InputError, match="name another folder"):
        export_kaldi_features(FeatureSource(data, front_end), data.path)


@pytest.mark.parametrize("extension", ["mfc", "mfc39"])
def test_imported_files_serve_with_or_without_deltas(cli, golden, tmp_path, extension):
    folder, config = golden / "htk/features", golden / "htk/train.conf"
    (tmp_path / "scp").write_text("".join(f'"{folder}/{key}.{extension}"\n' for key in KEYS))
    cli("import-features", "--htk-config", config, "scp", "data")
    data, front_end = (
        DataDir.read("data"),
        front_end_from_htk(read_config(config), "MFCC_0_D_A_Z", 39),
    )
    assert FrontEnd.for_data(data) == front_end
    for key in KEYS:
        expected = read_parameters(folder / f"{key}.mfc39").values
        np.testing.assert_allclose(
            FeatureSource(data, front_end, 39).load(key), expected, atol=1e-4
        )


def test_stretches_of_a_file_match_htks(cli, peer, golden, tmp_path):
    file, config = golden / "htk/features/fcaw-an406.compressed.mfc", golden / "htk/train.conf"
    (tmp_path / "scp").write_text(f'"a.mfc={file}[0,49]"\n"b.mfc={file}[300,397]"\n')
    cli("import-features", "--htk-config", config, "scp", "data")
    data = DataDir.read("data")
    source = FeatureSource(data, FrontEnd.for_data(data))
    ours = np.concatenate([source.load("a"), source.load("b")])
    np.testing.assert_allclose(ours, listed(peer, "-C", config, "-S", "scp"), atol=1e-3)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("b=f/a.plp", "code them all alike"),
        ("b=f/a.mfc[0,398]", "the last frame"),
        ("b=absent", "check the path"),
        ("a=f/b.mfc", "also on line 1"),
    ],
)
def test_a_failed_import_keeps_the_old_features(cli, tmp_path, entry, message):
    write_random(tmp_path / "f/a.mfc", "MFCC_0", (398, 13))
    write_random(tmp_path / "f/b.mfc", "MFCC_0", (78, 13))
    write_random(tmp_path / "f/a.plp", "PLP_0", (398, 13))
    (tmp_path / "scp").write_text("a=f/a.mfc\nb=f/b.mfc\n")
    cli("import-features", "scp", "data")
    (tmp_path / "scp").write_text(f"a=f/a.mfc\n{entry}\n")
    error = cli("import-features", "scp", "data", check=False).stderr
    assert "scp:2: " in error and message in error
    data = DataDir.read("data")
    assert FeatureSource(data, FrontEnd.for_data(data)).load("b").shape == (78, 13)


def test_a_kaldi_models_features_export_as_user(cli, golden, tmp_path):
    features = golden / "kaldi/features"
    expected = dict(read_table(features / "deltas.ark", read_matrix))
    write_data_dir(tmp_path / "data", {"utt2spk": {key: key for key in expected}})
    cli("copy-feats", f"ark:{features}/mfcc.ark", "ark,scp:mfcc.ark,data/feats.scp")
    cli("compute-cmvn-stats", "data")
    cli("export-features", "--format", "htk", golden / "kaldi/tri1", "data", "out")
    for key, matrix in expected.items():
        exported = read_parameters(tmp_path / f"out/feats/{key}.htk")
        assert str(exported.kind) == "USER"
        np.testing.assert_allclose(exported.values, matrix, atol=1e-3)
