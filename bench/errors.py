"""Error rates of transcripts, and their differences with bootstrap intervals."""

from pathlib import Path

from pyhmm.scoring.bootstrap import compare
from pyhmm.scoring.counts import Score

Words = dict[str, tuple[str, ...]]


def read_words(path: Path) -> Words:
    return {key: tuple(words) for key, *words in map(str.split, path.read_text().splitlines())}


def percent(reference: Words, found: Words) -> float:
    return Score.of(reference, found).errors.percent


def difference(reference: Words, before: Words, after: Words) -> str:
    """In points of error, with the 95% interval."""
    change = compare(Score.of(reference, before), Score.of(reference, after)).difference
    return f"{change.value:+.2f} ({change.low:+.2f} to {change.high:+.2f})"
