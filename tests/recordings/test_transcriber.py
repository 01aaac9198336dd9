import kaldialign
import pytest

from pyhmm import Transcriber

NAME = "fcaw-an406"


def test_words_and_times_are_kaldis(golden, an4_spoken):
    folder = golden / "kaldi/tri1"
    transcriber = Transcriber(folder, mfcc_config=golden / "kaldi/features/mfcc.conf")
    words = transcriber.transcribe(an4_spoken[NAME][0], rate=16000).words
    rows = [line.split() for line in (folder / "words.ctm").read_text().splitlines()]
    kaldis = [(row[4], float(row[2]), float(row[3])) for row in rows if row[0] == NAME]
    assert [(w.text, w.start, round(w.end - w.start, 2)) for w in words] == kaldis


@pytest.mark.parametrize("model", ["tri1", "tri3"])
def test_a_long_recording(golden, an4_joined, model):
    samples, texts, _ = an4_joined
    found = Transcriber(golden / "kaldi" / model).transcribe(samples, rate=16000)
    assert kaldialign.edit_distance(" ".join(texts).split(), found.text.split())["err_rate"] < 0.2


def test_an_htk_model_with_a_lexicon_and_an_lm(golden, htk_model, an4_spoken, tmp_path):
    words = ["<s>", "</s>", "rubout", "g", "m", "f", "e", "three", "nine", "go", "stop"]
    lines = ["\\data\\", f"ngram 1={len(words)}", "\\1-grams:", *(f"-1 {w}" for w in words)]
    (lm := tmp_path / "lm").write_text("\n".join([*lines, "\\end\\"]))
    transcriber = Transcriber(htk_model, lexicon=golden / "htk/dict", lm=lm)
    heard = transcriber.transcribe(an4_spoken[NAME][0], rate=16000).text.split()
    assert kaldialign.edit_distance(an4_spoken[NAME][1].lower().split(), heard)["total"] <= 1
