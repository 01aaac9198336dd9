"""From text as people write it to the words of a lexicon."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

_APOSTROPHES = "\u2018\u2019\u02bc\u00b4`"
_PLAIN = str.maketrans(dict.fromkeys(_APOSTROPHES, "'") | dict.fromkeys("\u2010\u2011", "-"))
_INVISIBLE = str.maketrans("", "", "\u00ad\u200b\u200e\u200f\u2060\ufeff")
_SPOKEN_MARKS = "&%@\u00a7"
_BROKEN_WORD = re.compile(r"(?<!\S)(\S+)[-\u2010][ \t]*\r?\n\s*(\S+)")
# Tried in turn on a word that is not in the lexicon. Numbers such as 3.5 and 10:30 stay whole.
_SEPARATORS = (
    re.compile(r"[\u2012-\u2015\u2026/()\"\u201c\u201d\u3001\u3002\uff0c]|--+|\.\.+"),
    re.compile(r"[-\u2010\u2011_]|(?<!\d)[.,:;!?]|[.,:;!?](?!\d)"),
)
_TAG = re.compile(r"<[^<>]+>|\[[^][]+\]")


@dataclass(frozen=True)
class Token:
    written: str  # without the punctuation around it
    entry: str | None  # the lexicon's word


class Speller:
    def __init__(self, words: Iterable[str]) -> None:
        self._words = set(words)
        self._folded = {_fold(word): word for word in sorted(self._words)}

    def entry(self, written: str) -> str | None:
        return written if written in self._words else self._folded.get(_fold(written))

    def tokens(self, text: str) -> list[Token]:
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
        text = _BROKEN_WORD.sub(self._mended, text)
        return [token for chunk in text.split() for token in self._split(chunk, 0)]

    def _mended(self, match: re.Match[str]) -> str:
        whole = match[1] + match[2]
        return whole if self._known(whole) else f"{match[1]}-{match[2]}"

    def _split(self, chunk: str, level: int) -> Iterator[Token]:
        first, end = _core(chunk)
        if first == end:
            return
        if token := self._known(chunk):
            yield token
        elif level < len(_SEPARATORS):
            for part in _SEPARATORS[level].split(chunk):
                yield from self._split(part, level + 1)
        else:
            yield Token(chunk if _TAG.fullmatch(chunk) else chunk[first:end], None)

    def _known(self, chunk: str) -> Token | None:
        """A mark beside a word may be part of it, as in 'em, Mr. and <unk>."""
        first, end = _core(chunk)
        before, after = max(first - 1, 0), end + 1
        spans = [(before, after), (first, end), (before, end), (first, after)]
        for written in (chunk[a:b] for a, b in spans):
            if entry := self.entry(written):
                return Token(written, entry)
        return None


def _fold(word: str) -> str:
    return word.translate(_PLAIN).casefold()


def _core(chunk: str) -> tuple[int, int]:
    """Where the chunk starts and ends without the punctuation around it."""
    spoken = [place for place, character in enumerate(chunk) if not _is_punctuation(character)]
    return (spoken[0], spoken[-1] + 1) if spoken else (0, 0)


def _is_punctuation(character: str) -> bool:
    is_mark = unicodedata.category(character)[0] == "P" or character in "<>|~^`\u00b4"
    return is_mark and character not in _SPOKEN_MARKS
