"""Each form of a recording gives the features of the clean file."""

import io
import os
import shlex
import struct
import unicodedata

import numpy as np
import pytest
import soundfile

from pyhmm.formats.kaldi.table import read_matrix, read_table
from tests.real_files.forms import write_files

RATE = 16000


def sound(rate=RATE):
    """Half a second of tones below 7 kHz that swell and fade, the same at any rate."""
    rng, times = np.random.default_rng(0), np.arange(rate // 2)[:, None] / rate
    tones = np.sin(2 * np.pi * np.arange(100, 7000, 70) * times + rng.uniform(0, 7, 99))
    return (tones * (1.2 + np.sin(rng.uniform(5, 30, 99) * times))).sum(axis=1) / 60


SAMPLES = (sound() * 128).round() / 128  # which 8 bits can hold


def encoded(kind="WAV", subtype="PCM_16", samples=SAMPLES, rate=RATE, **options):
    stream = io.BytesIO()
    soundfile.write(stream, samples, rate, subtype, format=kind, **options)
    return stream.getvalue()


def streamed_wav(size):
    data, field = encoded(), struct.pack("<I", size)
    return data[:4] + field + data[8:40] + field + data[44:]


def streamed_flac():
    data = encoded("FLAC")
    return data[:22] + bytes(20) + data[42:]  # no count of samples, and no checksum


LOSSLESS = {
    "8 bits": encoded(subtype="PCM_U8"),
    "24 bits": encoded(subtype="PCM_24"),
    "32 bits": encoded(subtype="PCM_32"),
    "float": encoded(subtype="FLOAT"),
    "double": encoded(subtype="DOUBLE"),
    "extensible": encoded("WAVEX", "PCM_24"),
    "extensible float": encoded("WAVEX", "FLOAT"),
    "RF64": encoded("RF64"),
    "streamed with length 0": streamed_wav(0),
    "streamed with the greatest length": streamed_wav(0xFFFFFFFF),
    "FLAC": encoded("FLAC"),
    "streamed FLAC": streamed_flac(),
    "SPHERE": encoded("NIST"),
    "big-endian SPHERE": encoded("NIST", endian="BIG"),
    "stereo": encoded(samples=np.column_stack([SAMPLES, SAMPLES[::-1]])),
}
NAMES = [
    "two  words.wav",
    "Ünï 録音.wav",
    "$(touch ran).wav",
    "`touch ran`; touch ran & 'a\".wav",
    "| touch ran",
    "-n *.wav",
    "take:12",
    "take[0:1]",
    "a.raw",
]


@pytest.fixture
def features(cli, tmp_path, monkeypatch):
    """Of a data directory with the clean recording and another; and what the step said."""
    monkeypatch.chdir(tmp_path)

    def make(data, config="", name="b.wav", entry=None, options=(), form=str.encode):
        (tmp_path / "a.wav").write_bytes(encoded())
        (tmp_path / name).write_bytes(data)
        texts = {"d/utt2spk": "a a\nb b\n", "d/wav.scp": f"a a.wav\nb {entry or name}\n"}
        write_files(tmp_path, texts | {"conf/mfcc.conf": f"--dither=0 {config}"}, form)
        cli("validate-data-dir", *options, "--no-feats", "--no-text", "d")
        said = cli("make-mfcc", *options, "--nj", 1, "--compress", "false", "d").stderr
        found = dict(read_table("scp:d/feats.scp", read_matrix))
        assert not (tmp_path / "ran").exists()
        return found["a"], found.get("b"), said

    return make


@pytest.mark.parametrize("form", LOSSLESS)
def test_lossless_forms(features, form):
    clean, theirs, said = features(LOSSLESS[form])
    np.testing.assert_array_equal(theirs, clean)
    assert ("several channels" in said) == (form == "stereo")


def test_a_streamed_pipe(features):
    name = "it's $(touch ran).wav"
    entry = f"cat {shlex.quote(name)} |"
    np.testing.assert_array_equal(*features(streamed_wav(0), name=name, entry=entry)[:2])


def mismatch(clean, theirs):
    """As a share of the clean features' own spread."""
    return np.sqrt(np.mean((theirs - clean) ** 2) / clean.var(axis=0).mean())


def test_mp3(features):
    data = encoded("MP3", "MPEG_LAYER_III", compression_level=0, bitrate_mode="CONSTANT")
    assert mismatch(*features(data)[:2]) < 0.2


@pytest.mark.parametrize("rate", [22050, 44100, 48000])
def test_mixed_sample_rates(features, rate):
    data = encoded(samples=sound(rate), rate=rate)
    clean, theirs, _ = features(data, "--allow-downsample=true --high-freq=7000")
    assert mismatch(clean, theirs) < 0.2


def test_the_option_for_another_rate_is_named(features):
    with pytest.raises(AssertionError, match=r"wav.scp:2: .*44100 Hz.*--allow-downsample=true"):
        features(encoded(rate=44100))


@pytest.mark.parametrize("count", [0, 1, 399])
@pytest.mark.parametrize("rate", [RATE, 44100])
def test_a_file_shorter_than_a_frame_is_skipped(features, count, rate):
    expected = features(encoded())[0]
    data = encoded(samples=SAMPLES[:count], rate=rate)
    clean, theirs, said = features(data, "--allow-downsample=true")
    np.testing.assert_array_equal(clean, expected)
    assert theirs is None
    assert "skipped b: it is too short" in said


def test_digital_silence_leaves_the_speech_beside_it_alone(features):
    clean, theirs, _ = features(encoded(samples=np.append(np.zeros(1600), SAMPLES)))
    assert np.isfinite(theirs).all()
    np.testing.assert_allclose(theirs[10:], clean, atol=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_odd_names(features, name):
    np.testing.assert_array_equal(*features(encoded(), name=name)[:2])


@pytest.mark.parametrize(("on_disk", "listed"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_accents_spelled_otherwise_on_disk(features, on_disk, listed):
    name, entry = (unicodedata.normalize(form, "é.wav") for form in (on_disk, listed))
    np.testing.assert_array_equal(*features(encoded(), name=name, entry=entry)[:2])


@pytest.mark.parametrize("on_disk", ["utf-8", "cp1252"])
def test_names_in_a_legacy_encoding(features, on_disk):
    clean, theirs, _ = features(
        encoded(),
        name=os.fsdecode("é.wav".encode(on_disk)),
        entry="é.wav",
        options=("--encoding", "cp1252"),
        form=lambda text: text.encode("cp1252"),
    )
    np.testing.assert_array_equal(theirs, clean)
