"""The one place where text files are decoded and cut into lines."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

from pyhmm.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLANKS = " \t\f\v"
_FIELD = re.compile(f"[^{_BLANKS}]+")


def read_bytes(path: Path) -> bytes:
    """A file's contents, decompressed if it is gzipped."""
    data = path.read_bytes()
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return gzip.decompress(data)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"damaged or truncated gzip file ({error}); make it again", path) from None


def decode_text(data: bytes, path: Path | str) -> str:
    """UTF-8, or what a byte-order mark announces, with every kind of line end as a newline."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        message = f"byte 0x{data[error.start]:02x} is not UTF-8; convert the file with iconv"
        raise InputError(message, path, line) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("binary data or unmarked UTF-16; save it as UTF-8 text", path, line)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, compose: bool = True) -> str:
    """`compose` makes equal the two spellings of an accent; turn it off where paths are held."""
    text = decode_text(read_bytes(path), path)
    return unicodedata.normalize("NFC", text) if compose else text


def read_lines(path: Path, compose: bool = True) -> Iterator[tuple[int, str]]:
    """The number and trimmed text of each line that is not blank."""
    for number, line in enumerate(read_text(path, compose).split("\n"), 1):
        if trimmed := line.strip(_BLANKS):
            yield number, trimmed


def split_fields(line: str) -> list[str]:
    """Split at ASCII blanks only, as Kaldi and HTK do: a no-break space is part of a word."""
    return line.split() if line.isascii() else _FIELD.findall(line)


def read_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The number and fields of each line that is not blank."""
    return ((number, split_fields(line)) for number, line in read_lines(path))
