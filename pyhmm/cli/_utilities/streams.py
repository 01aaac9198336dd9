"""The input and output of filters, where "-" is the standard stream."""

import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.text import decode_text, read_text, split_fields


@dataclass(slots=True)
class Line:
    text: str  # as it was written, since it may hold a path
    source: str
    number: int

    @property
    def fields(self) -> list[str]:
        return split_fields(unicodedata.normalize("NFC", self.text))

    def error(self, message: str) -> InputError:
        return InputError(message, self.source, self.number)

    def pair(self, meaning: str) -> list[str]:
        if len(fields := self.fields) != 2:
            raise self.error(f"expected {meaning}; correct the line")
        return fields


def add_inputs(parser: Parser) -> None:
    parser.add_argument("input", nargs="*", default=[], help="(default: standard input)")


def read_input(name: str) -> tuple[str, str]:
    """The text, and what to call it in errors."""
    if name == "-":
        return decode_text(sys.stdin.buffer.read(), "standard input"), "standard input"
    return read_text(Path(name), compose=False), name


def lines_of(names: Sequence[str], keep_blank: bool = False) -> Iterator[Line]:
    for name in names or ["-"]:
        text, source = read_input(name)
        for number, line in enumerate(text.removesuffix("\n").split("\n") if text else (), 1):
            if keep_blank or line.strip(" \t\f\v"):
                yield Line(line, source, number)


def emit(lines: Iterable[str], name: str = "-") -> None:
    """Writes nothing if making a line fails, so that half an output cannot pass for whole."""
    if name == "-":
        sys.stdout.buffer.writelines([f"{line}\n".encode() for line in lines])
        sys.stdout.buffer.flush()
    elif name.startswith("/dev/"):  # /dev/stdout may be a link to a file, and is not to be renamed
        with Path(name).open("a", encoding="utf-8") as stream:
            stream.writelines([f"{line}\n" for line in lines])
    else:
        write_lines(Path(name), lines)
