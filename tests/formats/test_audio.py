import io
import shlex
import struct
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from pyhmm.errors import InputError
from pyhmm.formats.audio import decode_audio, read_audio

SAMPLES = (np.sin(np.arange(8000) / 9) * 100).round() * 256


def encoded(kind="WAV", subtype="PCM_16", samples=SAMPLES):
    stream = io.BytesIO()
    soundfile.write(stream, samples / 32768, 8000, subtype, format=kind)
    return stream.getvalue()


@pytest.mark.parametrize(
    "form",
    [("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")]
    + [("WAVEX", "PCM_24"), ("FLAC", "PCM_16"), ("NIST", "PCM_16")],
)
def test_lossless_forms_agree(form):
    audio = decode_audio(encoded(*form), "a")
    assert (audio.rate, audio.samples.dtype) == (8000, np.float32)
    np.testing.assert_array_equal(audio.channel(0), SAMPLES)


def test_mp3():
    samples = decode_audio(encoded("MP3", "MPEG_LAYER_III"), "a").channel(0)
    assert np.corrcoef(samples, SAMPLES)[0, 1] > 0.99


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_streamed_wav(size):
    data, field = encoded(), struct.pack("<I", size)
    streamed = data[:4] + field + data[8:40] + field + data[44:]
    np.testing.assert_array_equal(decode_audio(streamed, "a").channel(0), SAMPLES)


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "NIST"])
def test_truncation_is_named(kind):
    data = encoded(kind)
    with pytest.raises(InputError, match=r"^cut: .*truncated"):
        decode_audio(data[: len(data) * 2 // 3], "cut")


def test_paths_pipes_offsets_and_channels(tmp_path):
    path = tmp_path / "é $(x) [1].wav"
    path.write_bytes(encoded(samples=np.column_stack([SAMPLES, -SAMPLES])))
    (tmp_path / "ark").write_bytes(b"a " + path.read_bytes() + b"b " + encoded())
    for source in (path, str(path), f"cat {shlex.quote(str(path))} |", f"{tmp_path}/ark:2"):
        np.testing.assert_array_equal(read_audio(source).channel(1), -SAMPLES)
    with pytest.raises(InputError, match="no channel 2"):
        read_audio(path).channel(2)


def test_nan_is_refused():
    with pytest.raises(InputError, match="NaN"):
        decode_audio(encoded(subtype="FLOAT", samples=SAMPLES * np.nan), "a")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["WAV", "FLAC", "NIST"])
@given(place=st.integers(0, 150), byte=st.integers(0, 255))
def test_damage_gives_a_result_or_our_error(kind, place, byte):
    data = encoded(kind)
    for damaged in (data[:place], data[:place] + bytes([byte]) + data[place + 1 :]):
        with suppress(InputError):
            assert np.isfinite(decode_audio(damaged, "a").samples).all()
