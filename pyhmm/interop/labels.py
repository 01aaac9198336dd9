"""Transcripts and alignments as the entries of an MLF, and back."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.htk.labels import TICKS_PER_SECOND, Entry, Label
from pyhmm.formats.text import split_fields

Span = tuple[str, int, int]  # a name, its first frame and the frame after its last


def utterance_entry(key: str, labels: Sequence[Label]) -> Entry:
    """Under the pattern that HTK's tools look for when they are given the features KEY.mfc."""
    if marks := set(key) & set('/\\*?%"'):
        raise InputError(f'HTK misreads the {min(marks)} in "{key}"; rename the utterance')
    return Entry(f"*/{key}.lab", labels)


def timed_labels(
    spans: Iterable[Span], frame_shift: float, words: Iterable[Span] = ()
) -> list[Label]:
    """Each of `words` is a second level on the span that it starts with."""
    ticks = frame_shift * TICKS_PER_SECOND
    starting = {first: name for name, first, _ in words}
    return [
        Label(
            name,
            round(first * ticks),
            round(last * ticks),
            auxiliary=((starting[first], None),) if first in starting else (),
        )
        for name, first, last in spans
    ]


def highest_level(entries: Iterable[Entry]) -> int:
    return 1 + max((len(label.auxiliary) for e in entries for label in e.labels), default=0)


def transcript(entry: Entry, level: int, silent: Collection[str], path: Path) -> tuple[str, ...]:
    """The names at one level of the first alternative; level 1 is the first name of each line."""
    if set(entry.name) & set("*?"):
        cure = "give each utterance an entry of its own"
        raise InputError(f'"{entry.pattern}" is not the name of one utterance; {cure}', path)
    rows = ([label.name, *(name for name, _ in label.auxiliary)] for label in entry.labels)
    names = tuple(row[level - 1] for row in rows if len(row) >= level)
    for name in (entry.name, *names):
        if split_fields(name) != [name] or "\n" in name:
            raise InputError(f"Kaldi cannot hold the name {name!r}; remove its blanks", path)
    return tuple(name for name in names if name not in silent)
