"""From text as people write it to the words of a lexicon."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from pyhmm.corpus.letter_case import CaseIndex
from pyhmm.recordings.tags import TAG

_INVISIBLE = re.compile("[\u00ad\u061c\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069]")
_ZERO_WIDTH_SPACE = re.compile("[\u180e\u200b\ufeff]")
_BLANK = re.compile("[\u2800\u3164\uffa0]")  # they look like spaces, but split() passes them
_SPOKEN_MARKS = "&%@\u00a7\u066a\u2030\uff05\uff06\uff20"
# Hyphens, apostrophes, Catalan's dot, and the Armenian and Hebrew marks that stand inside words.
_INNER_MARKS = "\u2010\u2011\u2018\u2019\uff07\uff0d\u00b7\u055a\u055b\u055c\u055e\u05f3\u05f4"
_IN_NUMBERS = "\u066b\u066c\uff0e\uff1a"
_SENTENCE_ENDS = ("<s>", "</s>")
_BROKEN_WORD = re.compile(r"(?<!\S)(\S+)[-\u2010][ \t]*\r?\n\s*(\S+)")
_CHUNK = re.compile(rf"(?:{TAG.pattern}|\S)+", TAG.flags)


@dataclass(frozen=True)
class Token:
    written: str  # without the punctuation around it
    entries: tuple[str, ...] = ()  # the lexicon's words that it may be
    is_tag: bool = False  # for a noise, or for speech that is not written out

    @property
    def entry(self) -> str | None:
        return self.entries[0] if self.entries else None


def _split_at_foreign_marks(chunk: str) -> list[str]:
    def separates(place: int, character: str) -> bool:
        if character.isascii() or character in _INNER_MARKS:
            return False
        if character in _IN_NUMBERS and chunk[place + 1 : place + 2].isdecimal():
            return not chunk[place - 1 : place].isdecimal()
        return _is_punctuation(character)

    return "".join(" " if separates(n, c) else c for n, c in enumerate(chunk)).split()


# Tried in turn on a word that is not in the lexicon. Numbers such as 3.5 and 10:30 stay whole.
_SPLITTERS: tuple[Callable[[str], list[str]], ...] = (
    _split_at_foreign_marks,
    re.compile(r'[/()"\[\]{}<>|;!?]|--+|\.\.+|(?<!\d),|,(?!\d)').split,
    re.compile(r"[-\u2010\u2011\uff0d_]|(?<=\w)\u2212|(?<!\d)[.:]|[.:](?!\d)").split,
)


class Speller:
    def __init__(self, words: Iterable[str]) -> None:
        self._find = CaseIndex(words).find

    def tokens(self, text: str) -> list[Token]:
        text = unicodedata.normalize("NFC", _BLANK.sub(" ", _INVISIBLE.sub("", text)))
        if _ZERO_WIDTH_SPACE.search(text):
            text = re.sub(r"\S+", self._with_visible_spaces, text)
        text = _BROKEN_WORD.sub(self._mended, text)
        return [token for chunk in _CHUNK.finditer(text) for token in self._with_tags(chunk[0])]

    def _with_visible_spaces(self, match: re.Match[str]) -> str:
        """A space of no width separates words, unless it only breaks a known word."""
        parts = [part for part in _ZERO_WIDTH_SPACE.split(match[0]) if part]
        is_one_word = self._known("".join(parts)) and not all(map(self._known, parts))
        return "".join(parts) if is_one_word else " ".join(parts)

    def _mended(self, match: re.Match[str]) -> str:
        whole = match[1] + match[2]
        return whole if self._known(whole) else f"{match[1]}-{match[2]}"

    def _with_tags(self, chunk: str) -> Iterator[Token]:
        tags = list(TAG.finditer(chunk))
        if tags and any(map(str.isalnum, TAG.sub("", chunk))) and (word := self._known(chunk)):
            yield word  # such as ab[solute]-, in a lexicon for Switchboard
            return
        done = 0
        for tag in tags:
            yield from self._split(chunk[done : tag.start()], 0)
            if tag[0].lower() not in _SENTENCE_ENDS:
                yield self._tag(tag)
            done = tag.end()
        yield from self._split(chunk[done:], 0)

    def _tag(self, tag: re.Match[str]) -> Token:
        """It stays one field of a CTM or label file. The word in "(music)" may yet be spoken."""
        written = "_".join(tag[0].split())
        return Token(written, self._find(written) or self._find(tag["event"] or written), True)

    def _split(self, chunk: str, level: int) -> Iterator[Token]:
        first, end = _core(chunk)
        if first == end:
            return
        if token := self._known(chunk):
            yield token
        elif level < len(_SPLITTERS):
            for part in _SPLITTERS[level](chunk):
                yield from self._split(part, level + 1)
        else:
            yield Token(chunk[first:end])

    def _known(self, chunk: str) -> Token | None:
        """A mark beside a word may be part of it, as in 'em and Mr."""
        first, end = _core(chunk)
        before = max(first - 1, 0)
        after = end + 1
        spans = [(0, len(chunk)), (before, after), (first, end), (before, end), (first, after)]
        for written in dict.fromkeys(chunk[a:b] for a, b in spans):
            if entries := self._find(written):
                return Token(written, entries)
        return None


def _core(chunk: str) -> tuple[int, int]:
    """Where the chunk starts and ends without the punctuation around it."""
    spoken = [place for place, character in enumerate(chunk) if not _is_punctuation(character)]
    return (spoken[0], spoken[-1] + 1) if spoken else (0, 0)


def _is_punctuation(character: str) -> bool:
    signs = "<>|~^`\u00b4\uff1c\uff1e\uff5c\uff5e\u266a\u266b"
    is_mark = unicodedata.category(character)[0] == "P" or character in signs
    return is_mark and character not in _SPOKEN_MARKS
