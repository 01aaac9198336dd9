"""Telling which encoding a text is likely to be in, for an error message. Nothing is read by it."""
# ruff: noqa: RUF001

import math
import re
from contextlib import suppress

_RUSSIAN = "оеаинтсрвлкмдпуя"
_JAPANESE = "のにはをたがでてとしれさいうかなるすまんこっもらりー、。"
# Each encoding's commonest characters beyond ASCII, and about how many others it has.
_USUAL = {
    "cp1252": ("éèàùçêäöüßñáíóúãåøæ’“”", 100),
    "cp1250": ("ąęłńóśżćčřšžěůýáíéőűăş", 100),
    "cp1251": (_RUSSIAN, 100),
    "koi8-r": (_RUSSIAN, 100),
    "cp1253": ("αοιετσνηυρπκμλςάέίό", 100),
    "shift_jis": (_JAPANESE, 3000),
    "euc-jp": (_JAPANESE, 3000),
    "gb18030": ("的一是不了在人有我他这中大来上国个到说们为你好，。", 3000),
    "big5": ("的一是不了在人有我他這中大來上國個到說們為你好，。", 3000),
    "euc-kr": ("이다는의에을하고가한지로기서은사도니요를리자시어", 3000),
}
_LATIN = ("cp1252", "cp1250")
_LONE_LETTER = re.compile(r"(?<![^ -~])[^ -~](?![^ -~])")
_USUAL_SHARE = 0.6
_SAMPLE_BYTES = 1 << 16
_MOST_WORDS = 200


def likely_encoding(data: bytes) -> tuple[str, str]:
    """A legacy encoding, and the first word beyond ASCII as that reads it."""
    words = [word for word in data[:_SAMPLE_BYTES].split() if not word.isascii()][:_MOST_WORDS]
    readings = {"latin-1": b" ".join(words).decode("latin-1")}
    for name in _USUAL:
        with suppress(UnicodeError):
            readings[name] = b" ".join(words).decode(name)
    best = max(readings, key=lambda name: _log_likelihood(readings[name], name))
    return best, "".join(filter(str.isprintable, readings[best].partition(" ")[0][:30]))


def unmarked_utf16(data: bytes) -> str | None:
    """Its name, if the blanks and line ends have their zero bytes all on one side."""
    sample = data[:_SAMPLE_BYTES]
    for name in ("utf-16-le", "utf-16-be"):
        text = sample.decode(name, errors="ignore")
        if re.search(r"[ \t\r\n]", text) and not re.search(r"[\x00-\x08]", text):
            return name
    return None


def _log_likelihood(text: str, encoding: str) -> float:
    if encoding not in _USUAL:
        return -math.inf
    usual, others = _USUAL[encoding]
    hit = math.log(_USUAL_SHARE / len(usual))
    miss = math.log((1 - _USUAL_SHARE) / others)
    total = sum(hit if letter in usual else miss for letter in text.lower() if not letter.isascii())
    if encoding not in _LATIN:  # the letters of another script are seldom alone among ASCII
        total -= len(_LONE_LETTER.findall(text))
    return total
