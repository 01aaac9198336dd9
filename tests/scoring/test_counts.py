import random
import re
import string
import subprocess

import numpy as np
import pytest

from pyhmm.files import write_lines
from pyhmm.formats.nist import CtmWord
from pyhmm.scoring.bootstrap import compare, error_interval
from pyhmm.scoring.counts import Errors, Score, count_errors, count_sclite_errors
from pyhmm.scoring.results import best_line
from pyhmm.scoring.sclite import ScliteFiles
from pyhmm.scoring.transcripts import transcript_lines

AWKWARD = [
    *("a", "A", "(a)", "<UNK>", "a-", "é", "É", "да", "中", "a\N{NO-BREAK SPACE}b", "%2A", "%252A"),
    *("<ALT>", "<alt_begin>", "IGNORE_TIME_SEGMENT_IN_SCORING", ";;", "**", "a;b", "a\\", "a*"),
    *string.punctuation,
]


def random_transcripts(count, vocabulary, keys="u{}"):
    """References and hypotheses over three words each, so that alignments often tie."""
    draw, references, hypotheses = random.Random(0), {}, {}
    for number in range(count):
        key, words = keys.format(number), draw.sample(vocabulary, 3)
        references[key] = tuple(draw.choices(words, k=draw.randrange(12)))
        if number % 50:
            hypotheses[key] = tuple(draw.choices(words, k=draw.randrange(12)))
    return references, hypotheses


def write(folder, **files):
    for name, transcripts in files.items():
        write_lines(folder / name, transcript_lines(transcripts))
    return [f"ark:{folder / name}" for name in files]


@pytest.mark.parametrize("mode", ["all", "present"])
def test_compute_wer_prints_what_kaldi_prints(cli, peer, tmp_path, mode):
    references, hypotheses = random_transcripts(3000, [w for w in AWKWARD if len(w.split()) == 1])
    arguments = ["--text", f"--mode={mode}", *write(tmp_path, ref=references, hyp=hypotheses)]
    theirs = subprocess.check_output([peer("compute-wer"), *arguments], text=True)
    assert cli("compute-wer", *arguments).stdout == theirs


def test_a_missing_hypothesis_is_never_silent(cli, tmp_path):
    files = write(tmp_path, ref={"u": ("a", "b"), "v": ("c",)}, hyp={"u": ("a", "x", "y")})
    assert (
        "no hypothesis for 1 of the utterances (v)"
        in cli("compute-wer", *files, check=False).stderr
    )
    assert cli("compute-wer", "--mode=all", *files).stdout.splitlines() == [
        "%WER 100.00 [ 3 / 3, 1 ins, 1 del, 1 sub ] [PARTIAL]",
        "%SER 100.00 [ 2 / 2 ]",
        "Scored 2 sentences, 1 not present in hyp.",
    ]


def test_sclite_weights_can_cost_an_error():
    reference, hypothesis = tuple("abcxy"), tuple("xydef")
    assert count_errors(reference, hypothesis).total == 5
    assert count_sclite_errors(reference, hypothesis) == Errors(5, 3, 3, 0)


@pytest.mark.parametrize("form", ["trn", "ctm"])
def test_sclite_counts_every_utterance_as_we_do(tmp_path, form, sclite):
    references, hypotheses = random_transcripts(3000, AWKWARD, ";;Ü-(u)_{:04}")
    speakers = {key: ["a-b", "A-b", "я_(1)"][n // 1000] for n, key in enumerate(references)}
    times = {  # of other words than were scored, as after a filter
        key: [CtmWord(key, "1", n / 2, 0.5, word, 0.9) for n, word in enumerate(words[1:-1:2])]
        for key, words in hypotheses.items()
    }
    files = ScliteFiles(tmp_path, references, hypotheses, speakers)
    files.write_trn()
    files.write_ctm(times)
    ours = Score.of(references, hypotheses, count=count_sclite_errors)
    assert files.run(sclite, form, "test") == ours.errors
    report = (tmp_path / f"hyp.{form}.pra").read_text(errors="replace")
    theirs = re.findall(r"Scores: \(#C #S #D #I\) (\d+) (\d+) (\d+) (\d+)", report)
    assert sorted(tuple(map(int, row)) for row in theirs) == sorted(
        (e.correct, e.substitutions, e.deletions, e.insertions) for e in ours.by_utterance.values()
    )
    summary = (tmp_path / f"hyp.{form}.raw").read_text(errors="replace")
    assert len(re.findall(r"\| +1000 ", summary)) == 3


def test_the_interval_is_that_of_a_binomial():
    score = Score({str(n): Errors(1, 0, 0, n < 400) for n in range(2000)}, [])
    interval, half = error_interval(score), 196 * np.sqrt(0.2 * 0.8 / 2000)
    assert (interval.low, interval.high) == pytest.approx((20 - half, 20 + half), abs=0.1)
    assert interval == error_interval(score) != error_interval(score, 100, seed=1)


def test_pairing_shows_a_gain_that_the_two_intervals_hide():
    worse, better = (
        Score({str(n): Errors(1, 0, 0, n < wrong) for n in range(1000)}, []) for wrong in (300, 285)
    )
    result = compare(worse, better)
    assert result.second.high > result.first.value
    assert result.difference.low < -1.5 < result.difference.high < 0
    assert result.improvement > 0.99


def test_compare_wer_gives_a_verdict(cli, tmp_path):
    references, hypotheses = random_transcripts(40, "abcd")
    ref, hyp = write(tmp_path, ref=references, hyp=hypotheses)
    assert "B is better" in cli("compare-wer", "--mode=all", ref, hyp, ref).stdout
    assert "not significant" in cli("compare-wer", "--mode=present", ref, hyp, hyp).stdout


def test_best_line():
    kaldi = ["d/wer_7_0.0:%WER 10.50 [ 21 / 200 ]", "d/wer_8_0.0:%WER 9.50 [ 19 / 200 ]", "noise"]
    assert best_line(kaldi) == "%WER 9.50 [ 19 / 200 ] d/wer_8_0.0"
    sclite = "d/x.sys:   | Sum/Avg| 4   200 | 92.0  6.0  2.0  1.0  9.0  50.0 |"
    assert best_line([*kaldi, sclite]) == "%WER 9.0 | 4 200 | 92.0 6.0 2.0 1.0 9.0 50.0 | d/x.sys"
    assert best_line([]) is None
