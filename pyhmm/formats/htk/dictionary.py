"""Pronouncing dictionaries: `WORD [OUTPUT] PROBABILITY PHONE...`, the middle two optional."""

import re
from collections.abc import Iterable
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats import dictionary
from pyhmm.formats.dictionary import DictEntry as DictEntry
from pyhmm.formats.dictionary import is_output
from pyhmm.formats.htk.names import escape

_STARTS_LIKE_NUMBER = re.compile(r"\s*[-+]?(\.?[0-9]|inf|nan)", re.IGNORECASE)


def read_dictionary(path: Path) -> list[DictEntry]:
    """A dictionary of any kind. Where it could be read in two ways, HTK's way is taken."""
    return dictionary.read_dictionary(path, for_htk=True)


def write_dictionary(path: Path, entries: Iterable[DictEntry]) -> None:
    """In the byte order that HDMan needs; a word's pronunciations keep their order."""
    ordered = sorted(entries, key=lambda entry: entry.word.encode())
    write_lines(path, [_format_entry(entry) for entry in ordered])


def _format_entry(entry: DictEntry) -> str:
    if bracketed := next(filter(is_output, entry.phones), None):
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
