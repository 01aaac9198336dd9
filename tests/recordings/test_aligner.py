import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import soxr

from pyhmm import Aligner, InputError
from pyhmm.formats.htk.labels import read_mlf
from pyhmm.model.directory import load_model, save_model
from pyhmm.recordings.mismatches import out_of_order

NAME = "anna-1"
AN4_NAME = "fcaw-an406"


def times(items):
    return np.array([(item.start, item.end) for item in items])


@pytest.fixture(scope="module")
def clean(aligner, spoken):
    return aligner.align(*spoken[NAME], rate=16000)


@pytest.fixture(scope="module")
def whole(aligner, joined):
    return aligner.align(joined[0], " ".join(joined[1]), rate=16000)


@pytest.mark.parametrize("model", ["mono", "tri1", "tri2", "multipath"])
def test_phones_are_where_kaldi_puts_them(golden, an4_lexicon, an4_spoken, model):
    folder = golden / "kaldi" / model
    aligner = Aligner(folder, an4_lexicon, mfcc_config=golden / "kaldi/features/mfcc.conf")
    words = aligner.align(*an4_spoken[AN4_NAME], rate=16000).words
    rows = [line.split() for line in (folder / "phones.ctm").read_text().splitlines()]
    kaldis = [float(row[2]) for row in rows if row[0] == AN4_NAME and row[4] not in ("1", "SIL")]
    ours = [phone.start for word in words for phone in word.phones]
    # The multipath model is barely trained, and a gap fits one pause better than its silence.
    assert (~np.isclose(ours, kaldis)).sum() <= (model == "multipath")


def test_words_are_where_htk_puts_them(golden, htk_model, an4_spoken):
    words = Aligner(htk_model, golden / "htk/dict").align(*an4_spoken[AN4_NAME], rate=16000).words
    entry = next(e for e in read_mlf(golden / "htk/tri/aligned.mlf") if e.name == AN4_NAME)
    starts = [x.start / 1e7 for x in entry.labels if len(x.auxiliary) == 2][1:-1]
    assert times(words)[:, 0] == pytest.approx(starts)
    pauses = [x.start / 1e7 for x in entry.labels if x.auxiliary and x.auxiliary[0][0] == "sp"]
    assert words[1].end in pauses


def test_a_short_pause_may_be_a_word(golden, htk_model, an4_spoken, tmp_path, caplog):
    (tmp_path / "dict").write_text((golden / "htk/dict").read_text() + "sp sp\n")
    samples, text = an4_spoken[AN4_NAME]
    found = Aligner(htk_model, tmp_path / "dict").align(samples, f"sp {text}", rate=16000)
    assert found.text == f"sp {text}"
    assert "stands alone" not in caplog.text


def test_scenes_and_phones_without_positions(synthetic, lexicon, spoken, clean, tmp_path):
    model = load_model(synthetic / "mono")
    plain = {name[:-2]: n for name, n in model.phones.items() if name.endswith("_I")}
    save_model(tmp_path, replace(model.with_scenes(("a", "b")), phones=plain | {"SIL": 1}))
    found = Aligner(tmp_path, lexicon).align(*spoken[NAME], rate=16000)
    assert found.text == clean.text
    assert np.median(abs(times(found.words) - times(clean.words))) < 0.03


def test_adaptation_moves_boundaries_a_little(synthetic, lexicon, joined, monkeypatch):
    samples, texts, edges = joined
    aligner = Aligner(synthetic / "tri3", lexicon)
    inputs = samples[: round(edges[8] * 16000)], " ".join(texts[:8])
    adapted = aligner.align(*inputs, rate=16000)
    monkeypatch.setattr("pyhmm.recordings.aligner.adapted_features", lambda *_: None)
    moved = abs(times(adapted.words) - times(aligner.align(*inputs, rate=16000).words))
    assert 0 < moved.mean() < 0.02


def test_other_rates_channels_and_digital_silence(aligner, spoken, clean):
    samples, text = spoken[NAME]
    fast = soxr.resample(samples / 32768, 16000, 44100)
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, len(fast))
    for audio, options, delay in (
        (np.column_stack([0 * fast, fast]), {"rate": 44100}, 0),
        (np.column_stack([noise, fast]), {"rate": 44100, "channel": 1}, 0),
        (np.pad(samples, 160000), {"rate": 16000}, 10),
    ):
        found = aligner.align(audio, text, **options)
        assert not found.mismatches
        assert np.median(abs(times(found.words) - delay - times(clean.words))) <= 0.011


def test_an_unknown_word_takes_its_speech(aligner, spoken, clean):
    found = aligner.align(spoken[NAME][0], "Rubbout G M E F three nine", rate=16000)
    assert found.unknown_words == ("Rubbout",)
    assert not found.mismatches and not found.words[0].phones
    assert abs(times(found.words) - times(clean.words)).max() < 0.15


def test_windows_find_the_path_of_one_search(aligner, joined, whole, monkeypatch):
    from pyhmm.recordings.aligner import _EFFORTS

    monkeypatch.setattr("pyhmm.recordings.aligner._EFFORTS", [replace(_EFFORTS[0], frames=10**5)])
    assert whole.duration > 60 and whole.text == " ".join(joined[1])
    assert aligner.align(joined[0], whole.text, rate=16000) == whole


# Sentences from `first` to before `end` are replaced in the transcript by what is `written`.
BAD_STRETCHES = {
    "wrong": (10, 11, "ENTER NINE EIGHT SEVEN SIX FIVE"),
    "missing": (10, 11, ""),
    "extra": (10, 10, "ENTER NINE EIGHT SEVEN SIX FIVE"),
    "long extra": (10, 10, "JULY OCTOBER HELP START " * 30),
    "long missing": (0, 7, ""),
    "extra at the end": (28, 28, "JULY OCTOBER HELP START"),
}


@pytest.mark.parametrize(("first", "end", "written"), BAD_STRETCHES.values(), ids=BAD_STRETCHES)
def test_a_bad_stretch_is_marked_and_spoils_no_other(aligner, joined, whole, first, end, written):
    check_bad_stretch(aligner, joined, whole, first, end, written)


def test_a_bad_stretch_of_real_speech_is_marked(an4_aligner, an4_joined):
    samples, texts, _ = an4_joined
    whole = an4_aligner.align(samples, " ".join(texts), rate=16000)
    for first, end, written in BAD_STRETCHES.values():
        check_bad_stretch(an4_aligner, an4_joined, whole, first, end, written)


def check_bad_stretch(aligner, joined, whole, first, end, written):
    samples, texts, edges = joined
    found = aligner.align(samples, " ".join([*texts[:first], written, *texts[end:]]), rate=16000)
    low, high = edges[first] - 1, edges[end] + 1
    new = set(found.mismatches) - set(whole.mismatches)
    assert new and all(low < mark.start < mark.end < high for mark in new)
    assert {word for word in whole.words if not low < word.start < high} <= set(found.words)


def test_words_that_a_path_met_too_early_are_dropped():
    owners = np.array([0, 0, -1, 7, 7, -1, 1, 2, 2, 3])
    assert owners[out_of_order(owners)].tolist() == [7, 7]


@pytest.mark.parametrize(
    ("samples", "text", "rate", "message"),
    [
        (np.ones(100) / 2, "go", 16000, "shorter than one frame"),
        (np.zeros(16000), "go", 16000, "digital silence"),
        (np.ones(16000) / 2, "...", 16000, "no words"),
        (np.ones(16000), "go", None, "no sample rate"),
        (np.full(16000, np.nan), "go", 16000, "out of range"),
        (np.ones((2, 16000)), "go", 16000, "samples, channels"),
    ],
)
def test_bad_input_is_named(aligner, samples, text, rate, message):
    with pytest.raises(InputError, match=message):
        aligner.align(samples, text, rate=rate)


def test_importing_the_package_loads_nothing():
    code = "import sys, pyhmm; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
