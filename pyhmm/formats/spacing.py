"""Words as a reader sees them, where spaces, marks or punctuation come from outside ASCII.

Kaldi and HTK part words at ASCII blanks only. The joiners of Persian and Indic scripts, Mongolian's
narrow space before a suffix, apostrophes, hyphens and middle dots are spelling, and are kept.
"""

import re
import unicodedata
from collections.abc import Container

LINE_SEPARATORS = "\x85\u2028\u2029"

_SPACE = (
    rf"[\x1c-\x1f\xa0\u1680\u2000-\u200b\u205f\u2800\u3000\u3164\uffa0{LINE_SEPARATORS}]"
    r"|[\u180e\u202f](?![\u1800-\u18af])"
)
_MARK = r"[\xad\u061c\u200e\u200f\u202a-\u202e\u2060-\u2064\u2066-\u206f\ufeff]"
_PUNCTUATION = (
    r"[\xa1\xab\xbb\xbf\u2012-\u2016\u201a\u201c-\u2026\u2039\u203a\u203c\u203d"
    r"\u2047-\u2049\u22ef\u2e3a\u2e3b"  # dashes, quotes and ellipses
    r"\u055d\u0589\u060c\u061b\u061f\u06d4\u0964\u0965\u0f0d\u104a\u104b\u1361-\u1368\u17d4"
    r"\u05c3\u0700-\u0702\u07f8\u07f9\u0e5a\u0e5b\u0f0e\u166e\u17d5\u17d6\u1c7e\u1c7f\uabeb"
    r"\u1802-\u1804"  # the commas and stops of other scripts
    r"\u27e8\u27e9\u3008-\u3011\u3014-\u301b\u301d-\u301f\ufe35-\ufe44\ufe59-\ufe5e"  # brackets
    r"\u3001\u3002\ufe10-\ufe19\ufe30-\ufe32\ufe50-\ufe58\uff01\uff02\uff08\uff09\uff0c\uff0e"
    r"\uff0f\uff1a\uff1b\uff1f\uff3b\uff3d\uff5b\uff5d\uff5f-\uff64]"  # full-width and half-width
)
# Hyphens, middle dots and the like: these part only words that a lexicon has.
_JOINER = r"[\xb7\u05be\u2010\u2011\u2027\u2043\u2044\u2212\u2215\u301c\u30fb\uff0d\uff5e\uff65]"
_SPACES = re.compile(_SPACE)
_MARKS = re.compile(_MARK)
_UNSEEN = re.compile(f"{_SPACE}|{_MARK}")
_STOPS = re.compile(_PUNCTUATION)
_ANY_STOP = re.compile(f"{_PUNCTUATION}|{_MARK}|{_JOINER}")
_ODD = re.compile(rf"{_SPACE}|{_ANY_STOP.pattern}|[\u2018\u2019]")
_FIELD = re.compile(r"[^ \t\f\v]+")
_TAG = re.compile(
    r"<[^<>]+>|\[[^][]+\]|\uff08[^\uff09]+\uff09|\u3010[^\u3011]+\u3011"
    r"|\uff3b[^\uff3d]+\uff3d|\uff5b[^\uff5d]+\uff5d|\u27e8[^\u27e9]+\u27e9"
)
_TYPED = str.maketrans("\u2018\u2019\u2010\u2011\u2013", "''---")


def unseen_character(text: str) -> str:
    """The first space that is not ASCII's or invisible mark, by its name; "" if there is none."""
    match = None if text.isascii() else _UNSEEN.search(text)
    if match is None:
        return ""
    return f"the {unicodedata.name(match[0], 'separator').lower()} (U+{ord(match[0]):04X})"


def without_marks(text: str) -> str:
    plain = text if text.isascii() else _MARKS.sub("", text)
    return text if plain == text else unicodedata.normalize("NFC", plain)


def plain_spaces(text: str) -> str:
    """With ASCII's space for every other, and no invisible marks."""
    return text if text.isascii() else _SPACES.sub(" ", without_marks(text))


def trimmed(text: str) -> str:
    """Without what cannot be seen at either end."""
    shown = [place for place, character in enumerate(text) if plain_spaces(character).strip()]
    return text[shown[0] : shown[-1] + 1] if shown else ""


def may_hide_words(text: str) -> bool:
    """If not, `separate_words` gives the same words as Kaldi, whatever the lexicon."""
    return not text.isascii() and _ODD.search(text) is not None


def separate_words(text: str, known: Container[str] = ()) -> list[str]:
    """The words of a transcript. One that is in `known`, a lexicon, stays as it is written."""
    fields = _FIELD.findall(text)
    if not may_hide_words(text):
        return fields
    return [word for field in fields for word in _parted_at_spaces(field, known)]


def misread_fields(text: str, known: Container[str] = ()) -> list[str]:
    """What Kaldi takes for a word and a reader does not."""
    fields = _FIELD.findall(text) if may_hide_words(text) else []
    return [
        field
        for field in fields
        if field not in known
        and (separate_words(field, known) != [field] or not _STOPS.sub("", field))
    ]


def _parted_at_spaces(field: str, known: Container[str]) -> list[str]:
    for spelling in (field, without_marks(field)):
        if spelling in known:
            return [spelling]
    return [word for part in _SPACES.split(field) for word in _parted_at_stops(part, known)]


def _parted_at_stops(written: str, known: Container[str]) -> list[str]:
    word = without_marks(written)
    if spelling := _known_spelling(word, known):
        return [spelling]
    if _TAG.fullmatch(word):
        return [word]
    for stops, text in ((_STOPS, word), (_ANY_STOP, written)):
        spellings = [_known_spelling(part, known) for part in stops.split(text) if part]
        if spellings and all(spellings):
            return spellings
    parts = [_known_spelling(part, known) or part for part in _STOPS.split(word) if part]
    # Punctuation that stands alone glues nothing, and only a lexicon can say that it is no word.
    return parts if parts or known or not word else [word]


def _known_spelling(word: str, known: Container[str]) -> str:
    bare = word.strip("\u2018\u2019")
    spellings = (word, word.translate(_TYPED), bare, bare.translate(_TYPED))
    return next((spelling for spelling in spellings if spelling in known), "")
