"""Containers that FFmpeg decodes."""

import io
from contextlib import suppress
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile

from pyhmm.errors import InputError
from pyhmm.formats.audio import FULL_SCALE, decode_audio, read_audio, read_rate

RATE = 48000
NOISE = np.random.default_rng(0).normal(0, 0.02, (8, RATE))
SOUND = np.array([np.convolve(row, np.ones(8), "same") for row in NOISE], np.float32)
LAYOUTS = {1: "mono", 2: "stereo", 8: "7.1(wide)"}


def media(form, codec, channels=1, starts=(0,), video=False, tracks=1, options=None):
    """A second of sound from each of `starts`."""
    stream, layout = io.BytesIO(), LAYOUTS[channels]
    with av.open(stream, "w", format=form, options=options) as container:
        if video:
            picture = container.add_stream("libvpx" if form == "webm" else "mpeg4", rate=10)
            picture.width = picture.height = 16
        sounds = [container.add_stream(codec, rate=RATE, layout=layout) for _ in range(tracks)]
        for sound in sounds:
            sound.bit_rate = 96000 * channels
        for number in range(20 * video):
            frame = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8))
            frame.pts = number
            container.mux(picture.encode(frame))
        if video:
            container.mux(picture.encode())
        for number, sound in enumerate(sounds):
            for start in starts:
                frame = av.AudioFrame.from_ndarray(SOUND[number:][:channels], "fltp", layout)
                frame.rate, frame.pts, frame.time_base = RATE, int(start * RATE), Fraction(1, RATE)
                container.mux(sound.encode(frame))
            container.mux(sound.encode())
    return stream.getvalue()


def onset(samples, row=0):
    """The second at which that row of SOUND is found."""
    size = 1 << 19
    match = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(SOUND[row], size).conj())
    assert match.max() == pytest.approx(FULL_SCALE * (SOUND[row] ** 2).sum(), rel=0.2)
    return ((match.argmax() + size // 2) % size - size // 2) / RATE


RECORD_THEIR_DELAY = [
    ("ipod", "aac"),
    ("mov", "aac"),
    ("ipod", "alac"),
    ("mov", "pcm_s24le"),
    ("webm", "libopus"),
    ("matroska", "aac"),
    ("matroska", "flac"),
    ("avi", "pcm_u8"),
]


@pytest.mark.parametrize("form", RECORD_THEIR_DELAY)
def test_times_and_channels_are_kept(form, tmp_path):
    path = tmp_path / "a.wav"  # the name does not matter
    path.write_bytes(media(*form, channels=2))
    assert read_rate(path) == RATE
    for source in (path, str(path), f"cat {path} |"):
        audio = read_audio(source)
        assert [onset(audio.channel(row), row) for row in (0, 1)] == [0, 0]
        assert audio.duration == pytest.approx(1, abs=0.003 if form[0] == "matroska" else 0)


@pytest.mark.parametrize("form", [("adts", "aac"), ("asf", "wmav2"), ("mpegts", "aac")])
def test_a_delay_that_is_not_recorded_is_one_frame(form):
    assert abs(onset(decode_audio(media(*form), "a").channel(0))) <= 2048 / RATE


def test_eight_channels():
    audio = decode_audio(media("mov", "alac", channels=8), "a")
    np.testing.assert_allclose(audio.samples, SOUND.T * FULL_SCALE, atol=1)


@pytest.mark.parametrize("form", [("mp4", "aac"), ("webm", "libopus")])
@pytest.mark.parametrize("start", [0, 0.5])
def test_times_are_those_of_the_video(form, start):
    audio = decode_audio(media(*form, starts=[start], video=True), "a")
    assert onset(audio.channel(0)) == pytest.approx(start, abs=0.002)


def test_sound_after_a_dropout_keeps_its_time():
    samples = decode_audio(media("matroska", "pcm_s16le", starts=[0, 2]), "a").channel(0)
    assert not samples[RATE : 2 * RATE].any()
    assert onset(samples[RATE:]) == 1
    with pytest.raises(InputError, match="over an hour without sound"):
        decode_audio(media("matroska", "pcm_s16le", starts=[0, 40000]), "a")


def test_what_a_browser_records():
    assert onset(decode_audio(media("webm", "libopus", options={"live": "1"}), "a").channel(0)) == 0


def test_other_tracks_are_mentioned(caplog):
    assert onset(decode_audio(media("mp4", "aac", tracks=2), "a").channel(0)) == 0
    assert "a has 2 audio tracks; only track 1 is used" in caplog.text


@pytest.mark.parametrize("read", [read_audio, read_rate])
def test_a_video_without_sound(read, tmp_path):
    (tmp_path / "a.mp4").write_bytes(media("mp4", None, video=True, tracks=0))
    with pytest.raises(InputError, match=r"a\.mp4: it has no audio track; export"):
        read(tmp_path / "a.mp4")


@pytest.mark.parametrize("form", [*RECORD_THEIR_DELAY, ("asf", "wmav2"), ("adts", "aac")])
def test_truncation_is_named(form):
    data = media(*form)
    for size in (len(data) * 2 // 3, len(data) - 100):
        with pytest.raises(InputError, match=r"^cut: .*truncated"):
            decode_audio(data[:size], "cut")


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile other.wav\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.wav\n#EXT-X-ENDLIST\n",
    ],
)
@pytest.mark.parametrize("name", ["a.m4a", "a.m3u8"])
def test_a_playlist_is_not_followed(text, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("other.wav", SOUND[0], RATE)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="not audio"):
        read_audio(name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [("ipod", "aac"), ("webm", "libopus"), ("asf", "wmav2")])
def test_damage_gives_a_result_or_our_error(form, tmp_path, capfd):
    data, rng = media(*form), np.random.default_rng(0)
    for place in rng.integers(-900, 600, 40):
        damaged = bytearray(data)
        damaged[place] = rng.integers(256)
        (tmp_path / "a").write_bytes(damaged)
        with suppress(InputError):
            assert np.isfinite(read_audio(tmp_path / "a").samples).all()
    assert not capfd.readouterr().err


def shortened(samples, coding="pcm"):
    """SPHERE with shorten's simplest coding: blocks of differences, in Rice codes."""

    def rice(value, bits):
        return "0" * (value >> bits) + "1" + (f"{value % (1 << bits):0{bits}b}" if bits else "")

    def number(value):
        return rice(value.bit_length(), 2) + rice(value, value.bit_length())

    signed_16, first_difference, stop, energy = 5, 1, 4, 9
    bits = "".join(map(number, (signed_16, 1, 250, 0, 0, 0)))
    for block in np.diff(samples, prepend=0).reshape(-1, 250).tolist():
        bits += rice(first_difference, 2) + rice(energy, 3)
        bits += "".join(rice(2 * d if d >= 0 else -2 * d - 1, energy + 1) for d in block)
    bits += rice(stop, 2)
    bits += "0" * (-len(bits) % 32)
    coding += ",embedded-shorten-v2.00"
    header = (
        f"NIST_1A\n   1024\nchannel_count -i 1\nsample_count -i {len(samples)}\n"
        "sample_rate -i 16000\nsample_n_bytes -i 2\nsample_byte_format -s2 01\n"
        f"sample_coding -s{len(coding)} {coding}\nend_head\n"
    )
    return header.encode().ljust(1024) + b"ajkg\2" + int(bits, 2).to_bytes(len(bits) // 8, "big")


def test_sphere_compressed_with_shorten(tmp_path):
    samples, path = (SOUND[0, :4000] * 8000).astype(int), tmp_path / "a.wv1"
    path.write_bytes(shortened(samples))
    assert read_rate(path) == 16000
    for source in (path, f"cat {path} |"):
        np.testing.assert_array_equal(read_audio(source).channel(0), samples)
    with pytest.raises(InputError, match="truncated"):
        decode_audio(shortened(samples)[:-1000], "a")
    with pytest.raises(InputError, match=r"ulaw SPHERE compressed with shorten .*; .*sph2pipe"):
        decode_audio(shortened(samples, "ulaw"), "a")


@pytest.mark.parametrize("body", [b"", b"ajkg\x02" + bytes(range(200)), bytes(4000)])
def test_shorten_that_cannot_be_read_is_named(tmp_path, body):
    header = b"NIST_1A\n   1024\nsample_rate -i 16000\nchannel_count -i 1\nsample_n_bytes -i 2\n"
    header += b"sample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    (tmp_path / "a.sph").write_bytes(header.ljust(1024) + body)
    for read in (read_audio, read_rate):
        with pytest.raises(InputError, match=r"a\.sph: .*shorten.*sph2pipe"):
            read(tmp_path / "a.sph")
