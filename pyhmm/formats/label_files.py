"""The labels of one recording, as HTK, Audacity, WaveSurfer, ESPS, Festival or TIMIT has them."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from pyhmm.formats.htk.labels import Entry, Label, is_mlf, read_labels
from pyhmm.formats.htk.names import NAME, compose, unescape
from pyhmm.formats.label_times import PAUSE, Knows, Line, without_times
from pyhmm.formats.text import read_lines, split_fields

_NAME = re.compile(NAME, re.ASCII)
_TOKEN = re.compile(rf"(?:{NAME})(?!\S)|\S+", re.ASCII)
_SCORE = re.compile(r"-\d+|[-+]?\d+\.\d+(e[-+]?\d+)?")
_PHONE = re.compile(r"([^-]+-)?[^-+_[]{1,4}(\+.+|_[BIES]|\[\d+\])?")
_HTK_LINE = re.compile(r"\d+ +\d+ +\S.*|\.")
_MOST_LEVELS = 3  # HVite's states, phones and words


def read_any_labels(path: Path) -> list[Entry]:
    """As `read_labels`, but a file that is not plainly HTK's gives just its words, untimed."""
    lines = list(read_lines(path))
    if is_mlf(lines) or any(text == "///" for _, text in lines):
        return read_labels(path)
    levels = label_levels(lines, path, is_htk=True)
    if levels is None:
        words = [word for _, text in lines if text != "." for word in split_fields(text)]
    elif len(lines) > 1 and all(_HTK_LINE.fullmatch(text) for _, text in lines):
        return read_labels(path)
    else:
        words = levels[-1]
    return [Entry(path.as_posix(), [Label(word) for word in words])]


def label_levels(
    lines: Sequence[Line], path: Path, *, is_htk: bool, knows: Knows = lambda _: False
) -> list[list[str]] | None:
    """The names on each level, such as phones and then words; None if the lines are plain text.

    Only the first of HTK's alternatives is read. `is_htk` says that the file's name or header
    is HTK's, so that it may hold labels though it has no times.
    """
    first = list(takewhile(lambda line: line[1] != "///", lines))
    is_htk = is_htk or len(first) < len(lines)
    if first and first[-1][1] == ".":
        first.pop()
    timed = without_times(first, path, knows)
    if timed is None and not is_htk:
        return None
    labels = [line for line in timed or first if line[1]]
    rows = [_TOKEN.findall(text) for _, text in labels]
    has_scores = _have_scores(rows)
    if has_scores:
        rows = [row[:1] + [name for name in row[1:] if not _SCORE.fullmatch(name)] for row in rows]
    rows = [
        [_name(token, path, number) for token in row]
        for row, (number, _) in zip(rows, labels, strict=True)
    ]
    depth = max(map(len, rows), default=1)
    if has_scores or _have_levels(rows, knows):
        return [[row[level] for row in rows if len(row) > level] for level in range(depth)]
    if timed is None and depth > 1 and len(first) == len(lines):
        return None
    return [[name for row in rows for name in row]]


def _have_scores(rows: Sequence[Sequence[str]]) -> bool:
    """Whether a score follows the name on most lines. One "version 2.5" is not enough."""
    scores = [row[1] for row in rows if len(row) > 1 and _SCORE.fullmatch(row[1])]
    if len(scores) == 1:
        return all(len(row) <= 2 for row in rows) and (scores[0][0] == "-" or len(scores[0]) > 6)
    return 2 * len(scores) > len(rows)


def _have_levels(rows: Sequence[Sequence[str]], knows: Knows) -> bool:
    """Whether a line's later names are the words that start there, and not the rest of a phrase."""
    spoken = [row for row in rows if not PAUSE.fullmatch(row[0])]
    starts = [row for row in spoken if len(row) > 1]
    if len(rows) < 2 or not starts or len(spoken[0]) == 1 or max(map(len, rows)) > _MOST_LEVELS:
        return False
    if any(len(row) > 1 and all(map(PAUSE.fullmatch, row)) for row in rows):
        return True
    if all(knows(row[0]) for row in spoken):
        return False
    if 2 * len(starts) <= len(spoken) and all(_PHONE.fullmatch(row[0]) for row in spoken):
        return True
    return not any(knows(row[0]) for row in spoken) and all(knows(row[-1]) for row in starts)


def _name(token: str, path: Path, line: int) -> str:
    """A quote that is not closed is an apostrophe, as in 'em."""
    return compose(unescape(token, path, line)) if _NAME.fullmatch(token) else token
