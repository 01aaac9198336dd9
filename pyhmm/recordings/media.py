"""Telling files that may hold sound from others, by their names or their first bytes."""

import re
import struct
from pathlib import Path

SOUND_SUFFIXES = (
    *(".wav", ".flac", ".sph", ".nist", ".mp3", ".ogg", ".opus"),
    *(".aif", ".aiff", ".au", ".caf"),
)
_OTHER_SUFFIXES = (
    *(".3g2", ".3ga", ".3gp", ".aac", ".ac3", ".aifc", ".alaw", ".amr", ".ape", ".asf", ".avi"),
    *(".awb", ".bwf", ".ds2", ".dss", ".flv", ".g722", ".gsm", ".m2ts", ".m4a", ".m4b", ".m4v"),
    *(".mka", ".mkv", ".mov", ".mp2", ".mp4", ".mpeg", ".mpg", ".mts", ".oga", ".ogv", ".pcm"),
    *(".raw", ".rf64", ".shn", ".sln", ".snd", ".spx", ".tta", ".ulaw", ".voc", ".vox", ".w64"),
    *(".wave", ".weba", ".webm", ".wma", ".wmv", ".wv", ".wv1", ".wv2"),
)
_SIGNATURES = (
    rb"(RIFF|RIFX|RF64|BW64)....(WAVE|AVI )",
    rb"riff\x2e\x91",  # Wave64
    rb"FORM....(AIFF|AIFC|8SVX|16SV)",
    rb"fLaC[\x00\x80]|OggS\x00|caff\x00|\.snd\x00|NIST_1A|ajkg[\x00-\x03]|#!AMR|FLV\x01",
    rb"wvpk...\x00|MAC .\x0f|TTA1[\x01\x02]|Creative Voice File|[\x02\x03]ds[s2]|\.RMF\x00",
    rb"ID3[\x02-\x04]",
    rb"\xff[\xe2\xe3\xf0-\xf5\xf8-\xfd]",  # a frame of MP2, MP3 or AAC
    rb"\x0b\x77",  # AC-3
    rb"....ftyp(?!hei|mif1|avif|crx)",  # MP4 and its kin, but for pictures
    rb"\x00...(moov|mdat|wide)",  # QuickTime
    rb"\x1a\x45\xdf\xa3",  # Matroska and WebM
    rb"\x30\x26\xb2\x75\x8e\x66",  # Windows Media
    rb"\x00\x00\x01\xba|\x47\x40.\x10.{184}\x47",  # MPEG streams
)
_SIGNATURE = re.compile(b"|".join(_SIGNATURES), re.DOTALL)
_HEAD = 256
_HTK_HEADER = struct.Struct(">IIHH")
_HTK_WAVEFORM = (2, 0)  # bytes a sample, and kind


def has_media_suffix(path: Path) -> bool:
    return path.suffix.lower() in (*SOUND_SUFFIXES, *_OTHER_SUFFIXES)


def starts_as_media(path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(_HEAD)
    if _SIGNATURE.match(head):
        return True
    if len(head) < _HTK_HEADER.size:
        return False
    samples, _, width, kind = _HTK_HEADER.unpack_from(head)
    size = _HTK_HEADER.size + samples * width
    return (width, kind) == _HTK_WAVEFORM and size == path.stat().st_size
