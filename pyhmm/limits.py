"""The most that a file may ask of a reader, far above real use; see docs/reference/limits.md."""

import zlib
from pathlib import Path

from pyhmm.errors import InputError

MAX_ID = 2**31 - 1  # of a word, a phone, a state or a job
MAX_PHONE = 1_000_000  # models hold tables indexed by phone
MAX_CELLS = 2**28  # of a table that is larger in memory than in its file
MAX_GAIN = 1e15  # of a negative cost in a graph; sums of these stay finite in 32 bits
MAX_NGRAM_ORDER = 100
MAX_LINKS = 5_000_000  # of a network, once its variables or sub-lattices are written out
MAX_BRACKET_DEPTH = 64  # in a grammar
MAX_QUESTION_DEPTH = 32  # of brackets in a tag question
MAX_EXPANDED_DEPTH = 500  # in a grammar, once its variables are written out
MAX_TREE_DEPTH = 100_000
MAX_WILDCARDS = 8  # in one pattern of a question
MAX_INCLUDES = 1000
MAX_INCLUDE_DEPTH = 15
GZIP_ALLOWANCE, MAX_GZIP_RATIO = 2**26, 250  # bytes, and then bytes for each compressed one

_GZIP_STEP = 2**15  # expands to 32 MB at most
_GZIP_FRAMING = 16 + zlib.MAX_WBITS


def is_id(text: str) -> bool:
    """Whether it is a whole number up to MAX_ID. `int` itself fails on thousands of digits."""
    return text.isdecimal() and (len(text) < 10 or (len(text) < 20 and int(text) <= MAX_ID))


def check_cells(count: int, what: str, path: Path | str) -> None:
    if count > MAX_CELLS:
        problem = f"{what} would take {count} numbers, and the limit is {MAX_CELLS}"
        raise InputError(f"{problem}; check that the file is whole, or use a smaller one", path)


def bracket_depth(text: str, opening: str, closing: str) -> int:
    depth = deepest = 0
    for character in text:
        if character in opening:
            depth += 1
            deepest = max(deepest, depth)
        elif character in closing and depth:
            depth -= 1
    return deepest


def gunzip(data: bytes, path: Path | str) -> bytes:
    """Every member of a gzip file. One that expands without end is refused early on."""
    parts = []
    size = 0
    position = 0
    view = memoryview(data)
    member = zlib.decompressobj(_GZIP_FRAMING)
    while position < len(data):
        step = view[position : position + _GZIP_STEP]
        if member.eof and not step[0]:  # tapes and some archivers pad with zeros
            position += len(step) - len(bytes(step).lstrip(b"\0"))
            continue
        member = zlib.decompressobj(_GZIP_FRAMING) if member.eof else member
        try:
            parts.append(member.decompress(step))
        except zlib.error as error:
            raise _damaged_gzip(str(error), path) from None
        size = size + len(parts[-1])
        position = position + len(step) - len(member.unused_data)
        if size > GZIP_ALLOWANCE + MAX_GZIP_RATIO * position:
            problem = f"the gzip file expands over {MAX_GZIP_RATIO} times"
            raise InputError(f"{problem}; if that is right, unpack it first", path)
    if not member.eof:
        raise _damaged_gzip("it ends too soon", path)
    return b"".join(parts)


def _damaged_gzip(cause: str, path: Path | str) -> InputError:
    return InputError(f"damaged or truncated gzip file ({cause}); make it again", path)
