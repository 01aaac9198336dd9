"""Seeded damage to a file's bytes."""

import re
import struct
import zlib

_INTEGERS = (0, 1, 2, 3, 5, 64, 255, 65535, 2**20, 2**31 - 1, -1, -2, -(2**31))
_REALS = (0.0, -1.0, 1e-42, 1e9, -1e9, 3e38, -3e38, float("inf"), float("-inf"), float("nan"))
_CELLS = [
    *(struct.pack(layout, n) for n in _INTEGERS for layout in ("<i", "<i", ">i", "<q")),
    *(struct.pack(layout, x) for x in _REALS for layout in ("<f", ">f", "<d")),
]
_NUMBERS = [
    *(str(number).encode() for number in (*_INTEGERS, *_REALS, 4, 0.5, 2**32, 10**19, 1e300)),
    *(b"9" * 400, b"9" * 5000, "²".encode(), "٣".encode()),
]
_WORDS = [
    *(b"null", b"true"),
    *b"""[] {} [[]] "x" "" ' " \\ \\777 ( ) [ ] { } < > = , ; : # #0 $ * . - ~h""".split(),
    *(b"", b" ", b"\n", b"\r", b"\0", b"\xff", b"&#10;", b"<eps>", b"x" * 300, "é\u2028".encode()),
]
_TOKEN = re.compile(rb'-?[0-9][0-9.e-]*|<?\w+>?|"[^"\n]*"|\[[^][\n]*\]')


def damaged(data, rng):
    for _ in range(rng.choice((1, 1, 1, 2, 3))):
        is_text = b"\0" not in data and rng.random() < 0.8
        data = rng.choice(_OF_TEXT if is_text else _OF_BYTES)(data, rng) if data else data
    return data


def damaged_under_checksum(data, rng):
    """For files of JSON, arrays and a CRC, so that the checks behind the CRC are reached."""
    end = data.index(b"\n", data.index(b"[")) + 1
    head, arrays = data[:end], data[end:-4]
    if rng.random() < 0.5:
        head = damaged(head, rng)
    else:
        arrays = rng.choice((_set_cell, _set_cell, _copy_cell, _flip_bit))(arrays, rng)
    return head + arrays + struct.pack("<I", zlib.crc32(head + arrays))


def _truncate(data, rng):
    return data[: rng.randrange(len(data))]


def _overwrite(data, at, new):
    return (data[:at] + new + data[at + len(new) :])[: len(data)]


def _flip_bit(data, rng):
    at = rng.randrange(len(data))
    return _overwrite(data, at, bytes([data[at] ^ 1 << rng.randrange(8)]))


def _place(data, rng):
    """Often in the header, and often a whole number of cells from the end."""
    at = rng.randrange(min(len(data), rng.choice((64, len(data), len(data), len(data)))))
    return at if rng.random() < 0.5 else max(0, at - (at - len(data)) % 4)


def _set_cell(data, rng):
    return _overwrite(data, _place(data, rng), rng.choice(_CELLS))


def _copy_cell(data, rng):
    return _overwrite(data, _place(data, rng), data[_place(data, rng) :][:4])


def _resize(data, rng):
    at, size = rng.randrange(len(data)), rng.choice((1, 2, 4, 16, 100))
    return data[:at] + data[at : at + size] * rng.choice((0, 2)) + data[at + size :]


def _set_token(data, rng):
    if not (tokens := list(_TOKEN.finditer(data))):
        return data
    old = rng.choice(tokens)
    usual = _NUMBERS if old[0][-1:].isdigit() else _WORDS
    new = rng.choice(rng.choice((usual, usual, _NUMBERS + _WORDS, [rng.choice(tokens)[0]])))
    return data[: old.start()] + new + data[old.end() :]


def _insert_word(data, rng):
    at = rng.randrange(len(data) + 1)
    return data[:at] + rng.choice(_WORDS) + data[at:]


def _move_line(data, rng):
    lines = data.splitlines(keepends=True)
    line = lines.pop(rng.randrange(len(lines)))
    for _ in range(rng.randrange(3)):
        lines.insert(rng.randrange(len(lines) + 1), line)
    return b"".join(lines)


_OF_BYTES = (_truncate, _flip_bit, _flip_bit, _set_cell, _set_cell, _set_cell, _copy_cell, _resize)
_OF_TEXT = (_set_token, _set_token, _set_token, _set_token, _insert_word, _move_line, _truncate)
