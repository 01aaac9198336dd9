"""NIST's transcript formats: trn (words and an id), ctm (timed words) and stm (timed segments)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.text import read_rows

# What sclite would take as a comment, an escape, an alternation, an empty word or an instruction.
_MARKUP = re.compile(r"[*;@\\{}]|%(?=[0-9A-F]{2})|(?i:^<(?=alt)|_(?=time_segment_in_scoring))")
_ID_MARKUP = re.compile(r"[*;()%]")


@dataclass(frozen=True)
class CtmWord:
    """Times are in seconds."""

    file: str
    channel: str
    start: float
    duration: float
    word: str
    confidence: float | None = None

    def line(self, time_digits: int = 2, confidence_digits: int = 2) -> str:
        times = f"{self.start:.{time_digits}f} {self.duration:.{time_digits}f}"
        confidence = "" if self.confidence is None else f" {self.confidence:.{confidence_digits}f}"
        return f"{self.file} {self.channel} {times} {self.word}{confidence}"


def parse_ctm(fields: Sequence[str], path: str | Path, line: int) -> CtmWord:
    try:
        file, channel, start, duration, word, *rest = fields
        (confidence,) = map(float, rest) if rest else [None]
        return CtmWord(file, channel, float(start), float(duration), word, confidence)
    except ValueError:
        cure = "write FILE CHANNEL START DURATION WORD, and perhaps a confidence"
        raise InputError(f"not a timed word; {cure}", path, line) from None


def read_ctm(path: Path) -> list[CtmWord]:
    return [parse_ctm(fields, path, line) for line, fields in read_rows(path)]


def time_digits(frame_shift: float) -> int:
    """Enough decimals to tell frames apart."""
    return 2 if round(frame_shift, 2) == frame_shift else 3


def trn_line(words: Sequence[str], speaker: str, utterance: str) -> str:
    """sclite takes the speaker to be what comes before the first hyphen of the id."""
    name = literal_id(speaker).replace("-", "%2D")
    return " ".join([*map(literal_word, words), f"({name}-{literal_id(utterance)})"])


def stm_line(
    file: str, channel: str, speaker: str, start: float, end: float, words: Sequence[str]
) -> str:
    """The label `<o>` is always there, or a first word like <UNK> would be taken for one."""
    head = (
        f"{literal_id(file)} {literal_id(channel)} {literal_id(speaker)} {start:.3f} {end:.3f} <o>"
    )
    return " ".join([head, *map(literal_word, words)])


def literal_word(word: str) -> str:
    """A spelling that sclite reads as one plain word. Different words stay different."""
    return _MARKUP.sub(_percent_code, word)


def literal_id(name: str) -> str:
    return _ID_MARKUP.sub(_percent_code, name)


def _percent_code(match: re.Match[str]) -> str:
    return f"%{ord(match[0]):02X}"
