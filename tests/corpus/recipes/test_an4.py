import shutil
from collections import Counter

import numpy as np
import pytest
import soundfile

from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.recipes import an4

NOISES = ("chainsaw", "fire", "helicopter", "rain", "sea")


@pytest.fixture
def corpus(tmp_path):
    """AN4's layout, with five training speakers and one test speaker."""
    folder, random = tmp_path / "source/an4", np.random.default_rng(0)
    (folder / "etc").mkdir(parents=True)
    (folder / "etc/an4.dic").write_text("A  AH\nA(2)  EY\nGO  G OW\n")
    for part, speakers in (("train", ["fa", "fb", "mc", "md", "me"]), ("test", ["fz"])):
        ids = [f"{part}/{s}/{prompt}-{s}-b" for s in speakers for prompt in ("an1", "cen2")]
        (folder / f"etc/an4_{part}.fileids").write_text("\n".join(ids))
        lines = [f"<s> GO A </s> ({file.split('/')[-1]})" for file in ids]
        (folder / f"etc/an4_{part}.transcription").write_text("\n".join(lines))
        for wav in (folder / f"wav/{file}.wav" for file in ids):
            wav.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(wav, random.normal(0, 0.05, 1600), 16000)
    return folder


def test_the_real_corpus(cli, shared, tmp_path):
    cli("prepare-an4", "--corpus-dir", shared / "data/an4", tmp_path)
    sets = [DataDir.read(tmp_path / "data" / name) for name in ("train", "dev", "test")]
    assert [len(data.utterances_of) for data in sets] == [63, 11, 10]
    assert sum(map(len, sets[2].transcripts().values())) == 773
    assert sets[0].transcripts()["fash-an251"] == ["YES"]
    assert (sets[0].tag("gender")["fash-cen1"], sets[0].tag("style")["fash-cen1"]) == (
        "f",
        "census",
    )


def test_the_archive_is_downloaded_once(cli, corpus, tmp_path, monkeypatch):
    archive = tmp_path / "an4.tar.gz"
    shutil.make_archive(tmp_path / "an4", "gztar", corpus.parent)
    monkeypatch.setattr(an4, "URL", archive.as_uri())
    cli("prepare-an4", tmp_path / "out")
    archive.unlink()
    cli("prepare-an4", tmp_path / "out")
    assert DataDir.read(tmp_path / "out/data/dev").utterances == ["md-an1", "md-cen2"]
    lexicon = (tmp_path / "out/data/local/dict/lexicon.txt").read_text()
    assert lexicon == "<UNK> SIL\nA AH\nA EY\nGO G OW\n"


def test_a_missing_recording_is_named(cli, corpus, tmp_path):
    (corpus / "wav/test/fz/an1-fz-b.wav").unlink()
    result = cli("prepare-an4", "--corpus-dir", corpus, tmp_path, check=False)
    assert "an1-fz-b.wav: no such file" in result.stderr


@pytest.fixture
def clips(corpus):
    for name in NOISES:
        (corpus.parent / "noise" / name).mkdir(parents=True)
        for number in (1, 2):
            clip = np.random.default_rng(number).normal(0, 0.1, 4000)
            soundfile.write(corpus.parent / f"noise/{name}/{number}.wav", clip, 44100)


@pytest.mark.usefixtures("clips")
def test_mixed_conditions_do_not_go_with_the_speaker(cli, corpus, tmp_path):
    cli("prepare-an4-mixed", "--corpus-dir", corpus, tmp_path)
    train, dev, test = (DataDir.read(tmp_path / "data" / name) for name in ("train", "dev", "test"))
    assert [len(data.utterances) for data in (train, dev, test)] == [8 * 5, 2 * 5, 2 * 18]
    noise, snr = train.tag("noise"), train.tag("snr")
    assert set(noise.values()) == {"clean", "babble", "chainsaw", "helicopter", "rain"}
    first, second = (
        {(noise[key], snr[key]) for key in noise if key.startswith("fa") and key.endswith(prompt)}
        for prompt in ("an1", "cen2")
    )
    assert len(first) == len(second) == 5
    assert first != second


@pytest.mark.usefixtures("clips")
def test_noisy_conditions(cli, corpus, tmp_path):
    cli("prepare-an4-noisy", "--corpus-dir", corpus, tmp_path)
    train, test = (DataDir.read(tmp_path / "data" / name) for name in ("train", "test"))
    assert [speaker for speaker in train.utterances_of if speaker.startswith("fb")] == [
        "fb_babble15",
        "fb_chainsaw10",
        "fb_clean",
        "fb_helicopter05",
        "fb_rain20",
    ]
    conditions = Counter(zip(test.tag("noise").values(), test.tag("snr").values(), strict=True))
    assert conditions == {(n, snr): 2 for n in ("babble", *NOISES) for snr in ("20", "10", "5")}


def test_without_noise_clips_the_error_says_where_to_get_them(cli, corpus, tmp_path):
    result = cli("prepare-an4-noisy", "--corpus-dir", corpus, tmp_path, check=False)
    assert f"{corpus.parent}/noise" in result.stderr
    assert "ESC-10" in result.stderr
