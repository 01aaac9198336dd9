import subprocess

import kaldi_native_fbank as knf
import numpy as np
import pytest
import soundfile

from pyhmm.errors import InputError
from pyhmm.features.extract import extract
from pyhmm.features.options import MfccOptions
from pyhmm.features.records import KINDS
from pyhmm.formats.audio import Audio, read_audio
from pyhmm.formats.kaldi.options import parse_options, read_options
from pyhmm.formats.kaldi.table import read_matrix, read_table

NOISE = (np.random.default_rng(0).normal(size=(45037, 1)) * 900 + 300).round().astype(np.float32)
COMMON = [
    "",
    "--snip-edges=false --use-energy=true --htk-compat=true",
    "--use-energy=false --htk-compat=true --window-type=hamming",
    "--use-energy=true --raw-energy=false --energy-floor=2.3e8 --window-type=hanning",
    "--remove-dc-offset=false --preemphasis-coefficient=0.5 --window-type=rectangular",
    "--window-type=blackman --blackman-coeff=0.4 --round-to-power-of-two=false",
    "--window-type=sine --num-mel-bins=40 --low-freq=60 --high-freq=-400",
    "--sample-frequency=8000 --frame-length=20 --frame-shift=12.5 --high-freq=3700",
    "--sample-frequency=22050 --snip-edges=false",
]
CASES = [(kind, text) for kind in ("mfcc", "fbank") for text in COMMON] + [
    ("mfcc", "--num-ceps=20 --cepstral-lifter=0"),
    ("fbank", "--use-power=false"),
    ("fbank", "--use-log-fbank=false"),
]
ORACLE_NAMES = {
    "sample_frequency": "samp_freq",
    "frame_length": "frame_length_ms",
    "frame_shift": "frame_shift_ms",
    "preemphasis_coefficient": "preemph_coeff",
    "num_mel_bins": "num_bins",
}


def ours(kind, text):
    options = parse_options(KINDS[kind], f"--dither=0 {text}")
    return options, extract(Audio(NOISE, int(options.sample_frequency)), options)


@pytest.mark.parametrize(("kind", "text"), CASES)
def test_matches_kaldi_native_fbank(kind, text):
    options, features = ours(kind, text)
    theirs = knf.MfccOptions() if kind == "mfcc" else knf.FbankOptions()
    for name, value in vars(options).items():
        for part in (theirs, theirs.frame_opts, theirs.mel_opts):
            if hasattr(part, ORACLE_NAMES.get(name, name)):
                setattr(part, ORACLE_NAMES.get(name, name), value)
    oracle = (knf.OnlineMfcc if kind == "mfcc" else knf.OnlineFbank)(theirs)
    oracle.accept_waveform(options.sample_frequency, NOISE[:, 0].tolist())
    oracle.input_finished()
    expected = np.array([oracle.get_frame(t) for t in range(oracle.num_frames_ready)])
    np.testing.assert_allclose(features, expected, rtol=1e-4, atol=2e-3, strict=True)


@pytest.mark.parametrize(
    ("kind", "text"),
    [*CASES, ("mfcc", "--vtln-warp=0.9 --subtract-mean=true"), ("fbank", "--vtln-warp=1.15")],
)
def test_matches_kaldi(peer, tmp_path, kind, text):
    options, features = ours(kind, text)
    soundfile.write(tmp_path / "a.wav", NOISE.astype(np.int16), int(options.sample_frequency))
    (tmp_path / "scp").write_text("a a.wav\n")
    command = [peer(f"compute-{kind}-feats"), "--dither=0", *text.split(), "scp:scp", "ark:ark"]
    subprocess.run(command, cwd=tmp_path, check=True)
    expected = dict(read_table(tmp_path / "ark", read_matrix))["a"]
    np.testing.assert_allclose(features, expected, rtol=1e-4, atol=2e-3, strict=True)


def test_matches_golden_mfcc(shared, golden):
    options = read_options(MfccOptions, golden / "kaldi/features/mfcc.conf")
    for key, expected in read_table(golden / "kaldi/features/mfcc.ark", read_matrix):
        speaker, name = key.split("-")
        audio = read_audio(shared / f"data/an4/wav/an4test_clstk/{speaker}/{name}-{speaker}-b.wav")
        np.testing.assert_allclose(extract(audio, options), expected, atol=1e-3, strict=True)


def test_dither_is_seeded_by_the_key_and_has_unit_variance():
    silence = Audio(np.zeros((300000, 1), np.float32), 16000)
    first, again, other = (extract(silence, MfccOptions(), key) for key in "aab")
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert first[:, 0].mean() == pytest.approx(np.log(400), abs=0.02)
    assert np.isfinite(extract(silence, MfccOptions(dither=0))).all()


@pytest.mark.parametrize(
    ("size", "snip", "frames"), [(0, False, 0), (399, True, 0), (90, False, 1)]
)
def test_less_than_a_frame(size, snip, frames):
    assert extract(Audio(NOISE[:size], 16000), MfccOptions(snip_edges=snip)).shape == (frames, 13)


@pytest.mark.parametrize(("rate", "way"), [(8000, "upsample"), (44100, "downsample")])
def test_other_rates_need_permission(rate, way):
    def tones(rate):
        phases = np.outer(np.arange(rate) / rate, np.arange(100, 3000, 70)) * 2 * np.pi
        return Audio((np.sin(phases + np.arange(42) ** 2).sum(1)[:, None] * 500).astype("f"), rate)

    with pytest.raises(InputError, match=f"{rate} Hz, not 16000.*--allow-{way}=true"):
        extract(tones(rate), MfccOptions())
    options = parse_options(MfccOptions, f"--allow-{way} --dither=0 --high-freq=3000")
    resampled, native = extract(tones(rate), options), extract(tones(16000), options)
    np.testing.assert_allclose(resampled[2:-2], native[2:-2], atol=0.05)


@pytest.mark.parametrize("line", ["--num-cep=3", "--dither=much", "num-ceps=3", "--num-ceps=99"])
def test_bad_config_names_the_file_and_option(tmp_path, line):
    (tmp_path / "mfcc.conf").write_text(f"--use-energy=false # why\n{line}\n")
    with pytest.raises(InputError, match=f"mfcc.conf:.*{line.split('=')[0]}"):
        read_options(MfccOptions, tmp_path / "mfcc.conf")
