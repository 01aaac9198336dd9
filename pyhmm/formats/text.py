"""The one place where text files are decoded and cut into lines."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.encodings import likely_encoding, unmarked_utf16
from pyhmm.formats.spacing import (
    LINE_SEPARATORS,
    plain_spaces,
    trimmed,
    unseen_character,
    without_marks,
)
from pyhmm.limits import gunzip

ENCODING_VARIABLE = "PYHMM_ENCODING"  # holds --encoding, so that the commands we start have it too
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLANKS = " \t\f\v"
_FIELD = re.compile(f"[^{_BLANKS}]+")
_PROBABILITY = re.compile(r"\d*\.\d+|1")


def read_bytes(path: Path) -> bytes:
    """A file's contents, decompressed if it is gzipped."""
    data = path.read_bytes()
    return gunzip(data, path) if data.startswith(b"\x1f\x8b") else data


def legacy_encoding() -> str:
    """That of the files which are not UTF-8, or "" if none was given."""
    name = os.environ.get(ENCODING_VARIABLE, "")
    return name and _known(name)


def use_encoding(name: str) -> None:
    os.environ[ENCODING_VARIABLE] = name and _known(name)


@contextmanager
def keeping_encoding() -> Iterator[None]:
    """One command's --encoding does not pass to the next in the same process."""
    before = os.environ.get(ENCODING_VARIABLE, "")
    try:
        yield
    finally:
        os.environ[ENCODING_VARIABLE] = before


def _known(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        cure = "give --encoding a name such as cp1252, koi8-r or shift_jis"
        raise InputError(f'there is no encoding "{encoding}"; {cure}') from None
    return encoding


def decode_text(data: bytes, path: Path | str) -> str:
    """What a byte-order mark announces, else UTF-8, else --encoding. Every line end is a newline.

    UTF-8 comes first because our own files are in it, whatever the user's are in.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    for encoding in [marked] if marked else filter(None, ["utf-8", legacy_encoding()]):
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            fault = getattr(error, "start", 0)
            continue
        if "\0" not in text:
            return _plain_lines(text)
        fault = data.find(b"\0")
    line = data[:fault].decode(marked or "latin-1", "replace").count("\n") + 1
    raise InputError(_diagnosis(data, fault, marked), path, line)


def decode_name(data: bytes) -> str:
    """A name inside a binary file or in HTK's escapes: UTF-8, else --encoding."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(legacy_encoding() or "utf-8")


def _plain_lines(text: str) -> str:
    """Files joined with cat have a mark at each join, and DOS ends a file with Ctrl-Z."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
    if "\n" not in text and text.endswith(tuple(LINE_SEPARATORS)):
        text = text.replace(text[-1], "\n")
    return text.removeprefix("\ufeff").removesuffix("\x1a")


def _diagnosis(data: bytes, fault: int, marked: str | None) -> str:
    if marked:
        return f"not the {marked.upper()} that its byte-order mark announces; save it again"
    if b"\0" in data:
        if name := unmarked_utf16(data):
            return f"probably UTF-16 without a byte-order mark; add --encoding {name}"
        return "binary data; give a text file"
    start = data.rfind(b"\n", 0, fault) + 1
    name, word = likely_encoding(data[max(start, fault - 1000) :])
    if given := legacy_encoding():
        return f'neither UTF-8 nor {given}, but perhaps {name} ("{word}"); correct --encoding'
    if not data[:start].isascii():  # decoding all of it in another way would spoil those lines
        cause = f'earlier lines are UTF-8 but this one is perhaps {name} ("{word}")'
        return f"{cause}; type it again, or add --encoding {name} if the whole file is in that"
    return f'not UTF-8 but probably {name} ("{word}"); add --encoding {name}, or the right name'


def name_on_disk(name: str) -> str:
    """A file's name as the disk spells it: accents and encoding change as a corpus travels."""
    if name.isascii():
        return name
    spellings = [name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)]
    with suppress(UnicodeError):
        spellings.append(os.fsdecode(name.encode(legacy_encoding() or "utf-8")))
    return next(filter(os.path.exists, spellings), name)


def read_text(path: Path, compose: bool = True) -> str:
    """`compose` makes equal the two spellings of an accent; turn it off where paths are held."""
    text = decode_text(read_bytes(path), path)
    return unicodedata.normalize("NFC", text) if compose else text


def read_lines(path: Path, compose: bool = True) -> Iterator[tuple[int, str]]:
    """The number and trimmed text of each line that is not blank."""
    for number, line in enumerate(read_text(path, compose).split("\n"), 1):
        if shown := trimmed(line) if unseen_character(line) else line.strip(_BLANKS):
            yield number, shown


def split_fields(line: str) -> list[str]:
    """Split at ASCII blanks only, as Kaldi and HTK do. For transcripts, see `separate_words`."""
    return line.split() if line.isascii() else _FIELD.findall(line)


def read_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The number and fields of each line that is not blank."""
    lines = respaced(dict(read_lines(path)))
    return ((number, split_fields(line)) for number, line in lines.items())


def respaced(lines: dict[int, str]) -> dict[int, str]:
    """The lines of a table, by number, with ASCII's space for every other and no invisible marks.

    The first field may be a lexicon's word with a no-break space in it. That space is kept
    unless a probability follows it, or a phone: something that the later fields of the file hold.
    """
    odd = {number: without_marks(line) for number, line in lines.items() if unseen_character(line)}
    if not odd:
        return lines
    later = {part for line in lines.values() for part in _later_fields(line)}
    plain = dict(lines)
    for number, line in odd.items():
        head = split_fields(line)[0]
        pieces = plain_spaces(head).split()
        is_word = len(pieces) > 1 and head != line
        is_word = is_word and pieces[1] not in later and not _PROBABILITY.fullmatch(pieces[1])
        kept = len(trimmed(head)) if is_word else 0
        plain[number] = line[:kept] + plain_spaces(line[kept:])
    return plain


def _later_fields(line: str) -> list[str]:
    return plain_spaces(" ".join(split_fields(line)[1:])).split()
