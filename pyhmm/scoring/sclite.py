"""Scoring with NIST's sclite, and checking that it counts what we count."""

import math
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from pathlib import Path

from pyhmm.corpus.channels import Place
from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.nist import CtmWord, literal_id, literal_word, read_ctm, stm_line, trn_line
from pyhmm.scoring.counts import (
    Errors,
    Score,
    Transcripts,
    Words,
    aligned_pairs,
    count_sclite_errors,
)

HOW_TO_INSTALL = "sclite is not installed; for its tables too, install the Debian package sctk"
_MARGIN = 0.004  # seconds; sclite gives a word at the very edge of a segment to the next
_UNKNOWN_CONFIDENCE = 0.5
_REFERENCE_FORMAT = {"trn": "trn", "ctm": "stm"}
_SUM_ROW = re.compile(r"^\s*\|\s*Sum\s*\|\s*\d+\s+(\d+)\s*\|\s*\d+\s+(\d+)\s+(\d+)\s+(\d+)", re.M)


def find_sclite() -> list[str] | None:
    if shutil.which("sclite"):
        return ["sclite"]
    return ["sctk", "sclite"] if shutil.which("sctk") else None


@dataclass(frozen=True)
class ScliteFiles:
    """The inputs and reports of one system, in one folder."""

    folder: Path
    references: Transcripts
    hypotheses: Transcripts
    speaker_of: Mapping[str, str]
    places: Mapping[str, Place] = field(default_factory=dict)  # of all utterances, or of none

    def write_trn(self) -> None:
        for name, words in (("ref", self.references), ("hyp", self.hypotheses)):
            lines = (trn_line(words.get(k, ()), self._speaker(k), k) for k in self.references)
            write_lines(self.folder / f"{name}.trn", lines)

    def write_ctm(self, times: Mapping[str, Sequence[CtmWord]]) -> None:
        """From times within the utterances. No word may stray into a neighbour's segment."""
        ctm = []
        stm = []
        for key, place in self._ordered_places():
            timed = _timed(self.hypotheses.get(key, ()), times.get(key, ()))
            words = [_within(place, word) for word in timed]
            last = max((word.start + word.duration for word in words), default=place.start)
            end = last + 1 if math.isinf(place.end) else place.end
            ctm += [word.line(3) for word in words]
            segment = stm_line(
                file=place.file,
                channel=place.channel,
                speaker=self._speaker(key),
                start=place.start,
                end=end,
                words=self.references[key],
            )
            stm.append(segment)
        write_lines(self.folder / "hyp.ctm", ctm)
        write_lines(self.folder / "ref.stm", stm)

    def read_ctm(self) -> dict[str, list[CtmWord]]:
        """The words of hyp.ctm by utterance, each utterance being a file of its own."""
        words = iter(read_ctm(self.folder / "hyp.ctm"))
        times = {}
        for key, place in self._ordered_places():
            times[key] = [
                replace(word, file=literal_id(key), channel="1", start=word.start - place.start)
                for word in islice(words, len(self.hypotheses.get(key, ())))
            ]
        return times

    def _ordered_places(self) -> list[tuple[str, Place]]:
        """sclite cannot score utterances that overlap, so each is then a file of its own."""
        if self.places and not self.overlap():
            places = {key: self.places[key] for key in self.references}
        else:
            channels = {key: place.channel for key, place in self.places.items()}
            places = {
                key: Place(key, channels.get(key, "1"), 0, math.inf) for key in self.references
            }
        return sorted(places.items(), key=lambda item: (literal_id(item[1].file), *item[1][1:]))

    def overlap(self) -> tuple[str, str] | None:
        """Two utterances that share some time in one channel of a file."""
        ordered = sorted((self.places[key], key) for key in self.references if self.places)
        for (one, first), (other, second) in pairwise(ordered):
            if (one.file, one.channel) == (other.file, other.channel) and one.end > other.start:
                return first, second
        return None

    def run(self, sclite: Sequence[str], form: str, title: str) -> Errors:
        """Score the "trn" or "ctm" form, leaving hyp.FORM.sys, .raw and .pra."""
        name = f"hyp.{form}"
        other = _REFERENCE_FORMAT[form]
        inputs = ["-r", f"ref.{other}", other, "-h", name, form, re.sub(r"[^\w./]", "_", title)]
        options = ["-i", "spu_id", "-s", "-e", "utf-8", "-f", "0", "-o", "sum", "rsum", "pralign"]
        counts = self.folder / f"{name}.raw"
        counts.unlink(missing_ok=True)
        result = subprocess.run(
            [*sclite, *inputs, *options], cwd=self.folder, capture_output=True, check=False
        )
        rows = _SUM_ROW.findall(counts.read_text(errors="replace")) if counts.exists() else []
        if result.returncode or not rows:
            said = " ".join((result.stderr or result.stdout).decode(errors="replace").split())
            cure = "steps/score_kaldi.sh scores without it"
            raise InputError(f"sclite failed ({said[:200]}); {cure}", self.folder / name)
        words, substitutions, deletions, insertions = map(int, rows[-1])
        return Errors(words, insertions, deletions, substitutions)

    def check(self, sclite: Sequence[str], forms: Sequence[str], title: str) -> Errors:
        """sclite's counts, which in each form must be what its weights give in our own count."""
        ours = Score.of(self.references, self.hypotheses, count=count_sclite_errors).errors
        for form in forms:
            if (theirs := self.run(sclite, form, title)) != ours:
                problem = f"sclite counts {theirs.summary()} but pyhmm {ours.summary()}"
                cure = f"look in hyp.{form}.pra for a word that it misread"
                raise InputError(f"{problem}; {cure}", self.folder / f"hyp.{form}")
        return ours

    def _speaker(self, key: str) -> str:
        return self.speaker_of.get(key, key)


def _timed(words: Words, times: Sequence[CtmWord]) -> Iterator[CtmWord]:
    """The words that were scored, on the times of the lattice's words, which a filter may change.

    A word with no counterpart takes no time, at the end of the word before it.
    """
    rest = iter(times)
    last = CtmWord(
        file="", channel="", start=0.0, duration=0.0, word="", confidence=_UNKNOWN_CONFIDENCE
    )
    for original, word in aligned_pairs(tuple(timed.word for timed in times), words):
        last = (
            next(rest) if original else replace(last, start=last.start + last.duration, duration=0)
        )
        if word:
            yield replace(last, word=literal_word(word))


def _within(place: Place, word: CtmWord) -> CtmWord:
    """A word of an utterance, in its file and channel."""
    latest = max(place.start, place.end - _MARGIN)
    start = min(place.start + word.start, latest)
    duration = min(word.duration, latest - start)
    file = literal_id(place.file)
    channel = literal_id(place.channel)
    return replace(word, file=file, channel=channel, start=start, duration=duration)
