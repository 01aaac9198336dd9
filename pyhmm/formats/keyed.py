"""Text files whose lines are a key and then a value: data directories and script files."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pyhmm.errors import InputError
from pyhmm.formats.spacing import plain_spaces, trimmed, unseen_character, without_marks
from pyhmm.formats.text import read_text

_LINE = re.compile(r"[ \t\f\v]*([^ \t\f\v]+)[ \t\f\v]*(.*)")


class Entry(NamedTuple):
    line: int
    key: str
    value: str


def split_entries(text: str) -> Iterator[Entry]:
    """Keys have their accents composed; values are left alone, since they may be paths."""
    for number, line in enumerate(text.split("\n"), 1):
        if (match := _LINE.match(line)) and (match[2] or plain_spaces(match[1]).strip()):
            yield Entry(number, unicodedata.normalize("NFC", match[1]), match[2].rstrip(" \t\f\v"))


def read_entries(path: Path) -> Iterator[Entry]:
    return split_entries(read_text(path, compose=path.suffix != ".scp"))


def check_key(entry: Entry, path: Path) -> None:
    if odd := unseen_character(entry.key):
        cure = "retype the line, or run utils/fix_data_dir.sh"
        raise InputError(f"the id {entry.key[:40]!a} holds {odd}; {cure}", path, entry.line)


def with_plain_key(entry: Entry) -> Entry:
    """The id ends at the first space of any kind. The value is left alone, but for its ends."""
    if not unseen_character(entry.key + entry.value[:1] + entry.value[-1:]):
        return entry
    line = trimmed(f"{entry.key} {entry.value}")
    end = next((n for n, letter in enumerate(line) if plain_spaces(letter) == " "), len(line))
    return Entry(entry.line, without_marks(line[:end]), trimmed(line[end:]))


def read_keyed(path: Path) -> dict[str, Entry]:
    """The entries by key. A line may be repeated, but a key may not have two values."""
    entries: dict[str, Entry] = {}
    for entry in read_entries(path):
        check_key(entry, path)
        first = entries.setdefault(entry.key, entry)
        if first.value != entry.value:
            message = f'"{entry.key}" has another value on line {first.line}; remove one of them'
            raise InputError(message, path, entry.line)
    return entries
