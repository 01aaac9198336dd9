"""HTK's strings: bare or quoted, with backslash escapes and bytes in octal."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.text import decode_name, read_lines, split_fields

QUOTED = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'"""
NAME = rf"""{QUOTED}|(?!["'])(?:[^\s\\]|\\.)+"""  # compile with re.ASCII

_NAME_OR_FAULT = re.compile(rf"({NAME})|\S", re.ASCII)
_MARKUP = re.compile(r"""["'\\]""")
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)", re.DOTALL)
_UNSAFE_BARE = re.compile(r"""[^!-~]|\\|^["']""")
_UNSAFE_QUOTED = re.compile(r'[^ -~]|[\\"]')
# What label files and lattices would take for a time, a comment or a separator.
_READS_AS_SYNTAX = re.compile(r"[-+]?[0-9]|#|\.$|///$")


def escape(name: str) -> str:
    """`name` as one bare ASCII field."""
    if not name:
        return '""'
    text = _UNSAFE_BARE.sub(_escaped, name)
    return _octal(text[0]) + text[1:] if _READS_AS_SYNTAX.match(text) else text


def quote(name: str) -> str:
    """`name` in ASCII between double quotes."""
    return f'"{_UNSAFE_QUOTED.sub(_escaped, name)}"'


def split_names(line: str, path: Path | str, line_number: int | None) -> list[str]:
    """The strings on a line, with quotes and escapes undone."""
    if not _MARKUP.search(line):
        return split_fields(line)
    names = []
    for match in _NAME_OR_FAULT.finditer(line):
        if match[1] is None:
            fault = "a backslash ends the line" if match[0] == "\\" else "a quote is not closed"
            cure = f"write \\{match[0]} if it is part of the name"
            raise InputError(f"{fault}; {cure}", path, line_number)
        names.append(unescape(match[1], path, line_number))
    return names


def unescape(field: str, path: Path | str, line_number: int | None) -> str:
    """The string that one match of `NAME` stands for."""
    text = field[1:-1] if field[0] in "\"'" else field
    if "\\" not in text:
        return text
    try:
        return decode_name(_ESCAPE.sub(_unescaped, text.encode()))
    except UnicodeDecodeError:
        message = f"the octal escapes in {field} are not UTF-8; name their encoding with --encoding"
        raise InputError(message, path, line_number) from None


def compose(name: str) -> str:
    """One spelling for each accent, which escapes hide from the text reader."""
    return unicodedata.normalize("NFC", name)


def read_name_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The number and strings of each line that is not blank."""
    for number, line in read_lines(path, compose=False):
        yield number, [compose(name) for name in split_names(line, path, number)]


def _octal(text: str) -> str:
    return "".join(f"\\{byte:03o}" for byte in text.encode())


def _escaped(match: re.Match[str]) -> str:
    return "\\" + match[0] if match[0] in "\\\"'" else _octal(match[0])


def _unescaped(match: re.Match[bytes]) -> bytes:
    return bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1]
