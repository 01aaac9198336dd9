"""Pronouncing dictionaries: `WORD [OUTPUT] PROBABILITY PHONE...`, the middle two optional."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.htk.names import escape, read_name_rows

_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?", re.IGNORECASE)
_STARTS_LIKE_NUMBER = re.compile(r"\s*[-+]?(\.?[0-9]|inf|nan)", re.IGNORECASE)


@dataclass(frozen=True)
class DictEntry:
    word: str
    output: str | None  # None prints the word, and "" prints nothing
    probability: float
    phones: tuple[str, ...]
    line: int = 0


def read_dictionary(path: Path) -> list[DictEntry]:
    entries = [_parse_entry(names, path, line) for line, names in read_name_rows(path)]
    if not entries:
        raise InputError("the dictionary is empty; list one pronunciation a line", path)
    return entries


def write_dictionary(path: Path, entries: Iterable[DictEntry]) -> None:
    """In the byte order that HDMan needs; a word's pronunciations keep their order."""
    ordered = sorted(entries, key=lambda entry: entry.word.encode())
    write_lines(path, [_format_entry(entry) for entry in ordered])


def _is_output(field: str) -> bool:
    return field.startswith("[") and field.endswith("]")


def _parse_entry(names: list[str], path: Path, line: int) -> DictEntry:
    word, *rest = names
    output = rest.pop(0)[1:-1] if rest and _is_output(rest[0]) else None
    probability = 1.0
    if rest and _NUMBER.fullmatch(rest[0]):
        field = rest.pop(0)
        if "," in field or not 0 < (probability := float(field)) <= 1:
            message = (
                f'"{word}" has the probability {field}; give one like 0.5, above 0 and up to 1'
            )
            raise InputError(message, path, line)
    if output is None and rest and _is_output(rest[0]):
        output = rest.pop(0)[1:-1]
    if misplaced := next(filter(_is_output, rest), None):
        message = f"{misplaced} is among the phones; put one output symbol straight after the word"
        raise InputError(message, path, line)
    return DictEntry(word, output, probability, tuple(rest), line)


def _format_entry(entry: DictEntry) -> str:
    if bracketed := next(filter(_is_output, entry.phones), None):
        raise InputError(f"HTK would take the phone {bracketed} for an output symbol; rename it")
    if not 0 < entry.probability <= 1:
        cause = f'"{entry.word}" has the probability {entry.probability:g}'
        raise InputError(f"{cause}; HTK needs one above 0 and up to 1")
    fields = [escape(entry.word)]
    if entry.output is not None:
        fields.append(escape(f"[{entry.output}]"))
    # However it is escaped, such a first phone is taken for the probability unless one precedes it.
    if entry.probability != 1 or (entry.phones and _STARTS_LIKE_NUMBER.match(entry.phones[0])):
        fields.append(repr(float(entry.probability)))
    return " ".join([*fields, *map(escape, entry.phones)])
