"""Scoring with NIST's sclite, and checking that it counts what we count."""

import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.nist import CtmWord, literal_id, literal_word, stm_line, trn_line
from pyhmm.scoring.counts import (
    Errors,
    Score,
    Transcripts,
    Words,
    aligned_pairs,
    count_sclite_errors,
)

HOW_TO_INSTALL = "sclite is not installed; for its tables too, install the Debian package sctk"
_CHANNEL = "1"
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

    def write_trn(self) -> None:
        for name, words in (("ref", self.references), ("hyp", self.hypotheses)):
            lines = (trn_line(words.get(k, ()), self._speaker(k), k) for k in self.references)
            write_lines(self.folder / f"{name}.trn", lines)

    def write_ctm(self, times: Mapping[str, Sequence[CtmWord]]) -> None:
        """Each utterance is a file to sclite, so no word can stray into a neighbour's segment."""
        ctm, stm = [], []
        for key in sorted(self.references, key=literal_id):
            words = list(_timed(key, self.hypotheses.get(key, ()), times.get(key, ())))
            end = max((word.start + word.duration for word in words), default=0) + 1
            ctm += [word.line(3) for word in words]
            stm.append(stm_line(key, _CHANNEL, self._speaker(key), 0, end, self.references[key]))
        write_lines(self.folder / "hyp.ctm", ctm)
        write_lines(self.folder / "ref.stm", stm)

    def run(self, sclite: Sequence[str], form: str, title: str) -> Errors:
        """Score the "trn" or "ctm" form, leaving hyp.FORM.sys, .raw and .pra."""
        name, other = f"hyp.{form}", _REFERENCE_FORMAT[form]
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


def _timed(key: str, words: Words, times: Sequence[CtmWord]) -> Iterator[CtmWord]:
    """The words that were scored, on the times of the lattice's words, which a filter may change.

    A word with no counterpart takes no time, at the end of the word before it.
    """
    file, rest = literal_id(key), iter(times)
    last = CtmWord(file, _CHANNEL, 0.0, 0.0, "", _UNKNOWN_CONFIDENCE)
    for original, word in aligned_pairs(tuple(timed.word for timed in times), words):
        last = (
            next(rest) if original else replace(last, start=last.start + last.duration, duration=0)
        )
        if word:
            yield replace(last, file=file, channel=_CHANNEL, word=literal_word(word))
