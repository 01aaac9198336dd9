"""Symbol tables such as words.txt and phones.txt, and lists of their ids."""

from collections.abc import Mapping
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.spacing import unseen_character
from pyhmm.formats.text import read_rows, read_text, split_fields
from pyhmm.limits import is_id


def read_symbols(path: Path) -> dict[str, int]:
    symbols: dict[str, int] = {}
    used: set[int] = set()
    for line, text in enumerate(read_text(path).split("\n"), 1):
        fields = split_fields(text)  # a symbol is exactly what Kaldi takes it for
        if not fields:
            continue
        if len(fields) != 2 or not is_id(fields[1]):
            odd = unseen_character(text)
            cure = f"retype the line without {odd}" if odd else "correct the line"
            raise InputError(f"expected a symbol and its number; {cure}", path, line)
        name = fields[0]
        number = int(fields[1])
        if name in symbols or number in used:
            raise InputError(f'"{name}" or {number} is listed twice; remove one', path, line)
        symbols[name] = number
        used.add(number)
    if not symbols:
        raise InputError("the symbol table is empty; make it again", path)
    return symbols


def write_symbols(path: Path, symbols: Mapping[str, int]) -> None:
    write_lines(path, (f"{name} {number}" for name, number in symbols.items()))


def read_id_rows(path: Path) -> list[list[int]]:
    """The rows of a `.int` file, or of a colon-separated `.csl` file."""
    rows = []
    for line, fields in read_rows(path):
        ids = [part for field in fields for part in field.split(":")]
        if not all(map(is_id, ids)):
            raise InputError("expected only numbers; correct the line", path, line)
        rows.append([int(part) for part in ids])
    return rows
