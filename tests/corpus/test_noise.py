import shlex

import numpy as np
import pytest
import soundfile

from pyhmm.corpus.data_dir import DataDir, write_data_dir
from pyhmm.corpus.noise import Noise, mix
from pyhmm.corpus.sound import Sound

RATE = 8000
SPEECH = 0.1 * np.sin(np.arange(2 * RATE) * 0.3) * np.linspace(0.2, 1, 2 * RATE)


@pytest.fixture
def folder(tmp_path):
    """Two segments of a recording that comes through a pipe, and two noises at another rate."""
    soundfile.write(tmp_path / "a talk.wav", SPEECH, RATE)
    tables = {
        "wav.scp": {"talk": f"cat {shlex.quote(str(tmp_path / 'a talk.wav'))} |"},
        "segments": {"ann-1": "talk 0 0.5", "x/2": "talk 1 -1"},
        "utt2spk": {"ann-1": "ann", "x/2": "bob"},
        "text": {"ann-1": "YES", "x/2": "NO NO"},
        "spk2gender": {"ann": "f", "bob": "m"},
    }
    write_data_dir(tmp_path / "data", tables)
    for seed, name in enumerate(["fan", "heavy rain"]):
        (tmp_path / "noise" / name).mkdir(parents=True)
        clip = np.random.default_rng(seed).normal(0, 0.1, 5000)
        soundfile.write(tmp_path / "noise" / name / "clip.flac", clip, 22050)
    return tmp_path


def add_noise(cli, folder, *options, out="out", check=True):
    return cli("add-noise", *options, folder / "data", folder / "noise", folder / out, check=check)


def test_copies_have_the_snr_that_their_tag_says(cli, folder):
    add_noise(cli, folder, "--snrs", "-5 12.5", "--every-snr", "true")
    out = DataDir.read(folder / "out")
    assert len(out.utterances) == 8
    for key, wav in out.table("wav.scp").items():
        clean = SPEECH[: RATE // 2] if key.startswith("ann") else SPEECH[RATE:]
        noisy, rate = soundfile.read(wav)
        snr = 10 * np.log10(np.sum(clean**2) / np.sum((noisy - clean) ** 2))
        assert (rate, snr) == (RATE, pytest.approx(float(out.tag("snr")[key]), abs=0.05))


def test_snrs_take_turns_and_text_and_tags_are_carried(cli, folder):
    add_noise(cli, folder, "--snrs", "20 5", "--keep-clean", "true")
    out = DataDir.read(folder / "out")
    assert out.tag("snr") == {
        "ann_clean-1": "inf",
        "ann_fan20-1": "20",
        "ann_heavy_rain05-1": "5",
        "bob_clean-x/2": "inf",
        "bob_fan05-x/2": "5",
        "bob_heavy_rain20-x/2": "20",
    }
    key = "bob_fan05-x/2"
    assert (out.speaker_of[key], out.transcripts()[key]) == ("bob_fan05", ["NO", "NO"])
    assert (out.tag("gender")[key], out.tag("noise")[key]) == ("m", "fan")
    assert soundfile.read(out.table("wav.scp")["bob_clean-x/2"])[0] == pytest.approx(
        SPEECH[RATE:], abs=1e-4
    )


def test_the_audio_depends_on_the_seed_and_not_on_the_threads(cli, folder):
    def audio(*options):
        add_noise(cli, folder, *options)
        return [wav.read_bytes() for wav in sorted((folder / "out/wav").iterdir())]

    assert audio("--nj", 1) == audio("--nj", 2) != audio("--seed", 2)


def test_bad_input_is_named(cli, folder):
    assert "name another" in add_noise(cli, folder, out="data", check=False).stderr
    assert "expected numbers" in add_noise(cli, folder, "--snrs", "loud", check=False).stderr
    soundfile.write(folder / "noise/fan/quiet.wav", np.zeros(100), RATE)
    assert "quiet.wav: this noise clip is silent" in add_noise(cli, folder, check=False).stderr
    result = cli("add-noise", folder / "data", folder / "noise/fan", folder / "out", check=False)
    assert "a subfolder of audio clips" in result.stderr


def test_a_loud_mix_is_scaled_down_and_silence_stays_silent():
    noise = np.random.default_rng(0).normal(size=len(SPEECH))
    assert np.abs(mix(9 * SPEECH, noise, 0)).max() == pytest.approx(0.999)
    assert not mix(0 * SPEECH, noise, 0).any()


def test_a_stretch_never_lies_wholly_in_a_clips_padding():
    noise = Noise("padded", Sound(np.append(np.ones(10), np.zeros(1000)), RATE))
    assert noise.stretch(500, 20, RATE).sum() == 10
