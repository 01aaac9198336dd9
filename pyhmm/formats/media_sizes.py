"""The sizes that media containers announce. FFmpeg reads a truncated one without complaint."""

import struct
from typing import IO

_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free")
_EBML = bytes.fromhex("1a45dfa3")
_EBML_SEGMENT = bytes.fromhex("18538067")
_ASF = bytes.fromhex("3026b2758e66cf11")
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_ASF_BROADCAST = 1
_STREAMED_RIFF = 0x7FFF0000
_HEADER_BYTES = 1 << 16


def announced_size(stream: IO[bytes]) -> int | None:
    """In bytes, or 0 if it was streamed. None unless it is MP4, Matroska, ASF or AVI."""
    stream.seek(0)
    head = stream.read(_HEADER_BYTES)
    if head[4:8] in _FIRST_BOXES and head[0] < ord(" "):
        return _mp4_size(stream)
    if head.startswith(_EBML):
        return _matroska_size(head)
    if head.startswith(_ASF):
        return _asf_size(head)
    if head.startswith(b"RIFF") and head[8:12] == b"AVI ":
        size = int.from_bytes(head[4:8], "little")
        return size + 8 if size < _STREAMED_RIFF else 0
    return None


def _mp4_size(stream: IO[bytes]) -> int:
    """The end of the last box. Cameras append other things after it."""
    length = stream.seek(0, 2)
    end = 0
    while end + 8 <= length:
        stream.seek(end)
        size, kind, long_size = struct.unpack(">I4sQ", stream.read(16).ljust(16, b"\0"))
        size = long_size if size == 1 else size
        is_needed = kind in (b"moov", b"moof", b"mdat")
        if size < 8 or (end + size > length and not is_needed):
            break
        end += size
    return end


def _matroska_size(head: bytes) -> int:
    """The segment's size has as many bytes as its first has leading zeros, plus one."""
    start = head.find(_EBML_SEGMENT) + len(_EBML_SEGMENT)
    if not len(_EBML_SEGMENT) <= start < len(head):
        return 0
    width = 9 - head[start].bit_length()
    unknown = (1 << 7 * width) - 1
    size = int.from_bytes(head[start : start + width], "big") & unknown
    return 0 if size == unknown else start + width + size


def _asf_size(head: bytes) -> int:
    layout = struct.Struct("<40xQ40xI")
    start = head.find(_ASF_PROPERTIES)
    if not 0 <= start <= len(head) - layout.size:
        return 0
    size, flags = layout.unpack_from(head, start)
    return 0 if flags & _ASF_BROADCAST else int(size)
