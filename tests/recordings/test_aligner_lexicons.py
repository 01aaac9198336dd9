"""Tags, and the numbers of a lexicon, in the alignment of speech."""

import numpy as np
import pytest

from pyhmm import Aligner

NAME = "bert-1"
TEXT = "eleven twenty seven fifty seven"


@pytest.fixture
def align(synthetic, lexicon, spoken, tmp_path):
    def align(text, added="", without="none", model="tri1", samples=spoken[NAME][0]):
        lines = [line for line in lexicon.read_text().splitlines() if not line.startswith(without)]
        (tmp_path / "dict").write_text("\n".join([*lines, added]))
        config = synthetic / "mfcc.conf"
        aligner = Aligner(synthetic / model, tmp_path / "dict", mfcc_config=config)
        return aligner.align(samples, text, rate=16000)

    return align


def starts(found):
    return np.array([word.start for word in found.words if word.text.isalpha()])


@pytest.mark.parametrize("tag", ["[laughter]", "<unk>", "(laughs)", "{LG}", "[a b] [c]"])
@pytest.mark.parametrize("place", [0, 1, 2, 5])
def test_a_tag_where_nothing_is_heard(align, tag, place):
    words = TEXT.split()
    added = "LAUGHTER L AE F T ER\nLAUGHS L AE F S\n{LG} lg"
    found = align(" ".join([*words[:place], tag, *words[place:]]), added)
    assert not found.mismatches and not found.unknown_words
    assert not found.words[place].phones
    assert starts(found) == pytest.approx(starts(align(TEXT)), abs=0.06)


@pytest.mark.parametrize("added", ["", "<UNK> SIL"])
def test_a_tag_takes_the_speech_that_is_there(align, added):
    found, clean = align("eleven <unk> fifty seven", added), align(TEXT)
    assert not found.mismatches and not found.unknown_words
    expected = clean.words[1].start, clean.words[2].end
    assert (found.words[1].start, found.words[1].end) == pytest.approx(expected, abs=0.15)


def test_tags_in_real_speech(an4_aligner, an4_spoken):
    def align(text):
        return an4_aligner.align(an4_spoken["fcaw-cen8"][0], text, rate=16000)

    clean = align(TEXT)
    unheard = align("[laughter] eleven <unk> twenty (laughs) seven fifty seven [a b]")
    assert not unheard.mismatches
    assert starts(unheard) == pytest.approx(starts(clean), abs=0.06)
    heard = align("eleven <unk> fifty seven")
    assert not heard.mismatches
    expected = clean.words[1].start, clean.words[2].end
    assert (heard.words[1].start, heard.words[1].end) == pytest.approx(expected, abs=0.15)


def test_a_long_event_is_no_mismatch(an4_aligner, an4_spoken, an4_joined):
    said = an4_spoken["fcaw-cen8"][0]
    samples = np.concatenate([said, an4_joined[0][: 20 * 16000], said])
    found = an4_aligner.align(samples, f"{TEXT} [crosstalk] {TEXT}", rate=16000)
    assert not found.mismatches and found.words[5].end - found.words[5].start > 18


@pytest.mark.parametrize(("written", "word"), [("[x]", "[X]"), ("(music)", "MUSIC")])
def test_a_tag_may_be_spoken_as_the_lexicon_says(align, written, word):
    found = align(TEXT.replace("fifty", written), f"{word} F IH F T IY")
    assert found.words[3].phones == align(TEXT).words[3].phones


def test_pronunciation_probabilities_decide(align):
    lines = "FIFTY\t{}\tF IH F T IY\nFIFTY\t{}\tF IH F T IH"
    for numbers, expected in ((("1", "1e-30"), "IY"), (("1e-30", "1"), "IH")):
        found = align(TEXT, lines.format(*numbers), without="FIFTY")
        assert found.words[3].phones[4].text == expected


@pytest.mark.parametrize("model", ["mono", "tri1"])
def test_silence_probabilities_decide(align, model):
    def pause(after_silence, after_word):
        added = f"FIFTY\t1.0\t0.5\t{after_silence}\t{after_word}\tF IH F T IY"
        words = align(TEXT, added, without="FIFTY", model=model).words
        return words[3].start - words[2].end

    assert pause(1e-3, 1e3) == 0 < pause(1e3, 1e-3)
    even = align(TEXT, "FIFTY\t1.0\t0.5\t1.0\t1.0\tF IH F T IY", without="FIFTY", model=model)
    assert even == align(TEXT, model=model)
