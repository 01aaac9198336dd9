"""Finding a word whatever its letter case, in any language."""

import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc\u00b4`", "'")
    | dict.fromkeys("\u2010\u2011", "-")
    | {"\u0153": "oe", "\u0152": "OE"}
)
_DOTTED_I = "\u0130"
_DOTLESS_I = "\u0131"
_TURKIC_SHARE = 0.002  # of words with one of those two; above it, they are not just loans
_GREEK_LETTERS = [*map(chr, range(0x386, 0x3CF)), *map(chr, range(0x1F00, 0x1FFD))]
# What capitals do not show: Greek accents, and the sharp s.
_LOST_IN_CAPITALS = str.maketrans(
    {letter: unicodedata.normalize("NFD", letter)[0] for letter in _GREEK_LETTERS}
    | dict.fromkeys("\u0301\u0308\u0313\u0314\u0342")
    | {"\u1e9e": "SS"}
)
_ADDED_IN_CAPITALS = str.maketrans("\u03aa\u03ab", "\u0399\u03a5")  # Greek's diaeresis


class CaseIndex:
    """The words of a lexicon, to be found from other ways of writing them."""

    def __init__(self, words: Iterable[str]) -> None:
        self._words = set(words)

    def find(self, written: str) -> tuple[str, ...]:
        """The word itself, or else all that are equally near to it, those in small letters first.

        Letters that only capitals confuse stay apart in small letters: MASSE may be "ma\u00dfe",
        but "Masse" is not.
        """
        if written in self._words:
            return (written,)
        candidates = {word: _plain(word) for word in self._by_key.get(_key(written), ())}
        if not candidates:
            return ()
        written = _plain(written)
        tests: list[Callable[[str], bool]] = [
            lambda word: word == written,
            lambda word: self._is_turkic and _small_turkic(word) == _small_turkic(written),
            lambda word: _small(word) == _small(written),
            lambda word: _is_capitalised(word, written) or _is_capitalised(written, word),
        ]
        for test in tests:
            if found := sorted(word for word, plain in candidates.items() if test(plain)):
                small = [word for word in found if word.islower()]
                if small and written[1:].islower():  # as at the start of a sentence
                    return tuple(small)
                return tuple(dict.fromkeys([*small, *found]))
        return ()

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        by_key: dict[str, list[str]] = {}
        for word in self._words:
            by_key.setdefault(_key(word), []).append(word)
        return by_key

    @cached_property
    def _is_turkic(self) -> bool:
        count = sum(_DOTLESS_I in word or _DOTTED_I in word for word in self._words)
        return count > _TURKIC_SHARE * len(self._words)


def _plain(word: str) -> str:
    """Without ligatures, full-width forms, curly apostrophes, or the dot that lower() leaves."""
    return unicodedata.normalize("NFKC", word.translate(_TYPOGRAPHY)).replace("i\u0307", "i")


def _key(word: str) -> str:
    """The same for any two words that might match."""
    if word.isascii():
        return word.upper().replace("`", "'")
    return _capitals(_small(_plain(word)))


def _small(word: str) -> str:
    """Final sigma is not told from the other."""
    return word.replace(_DOTTED_I, "i").lower().replace("\u03c2", "\u03c3")


def _small_turkic(word: str) -> str:
    return _small(word.replace("I", _DOTLESS_I))


def _capitals(word: str) -> str:
    return word.upper().translate(_LOST_IN_CAPITALS)


def _is_capitalised(word: str, capitalised: str) -> bool:
    """Whether `capitalised` is `word` with its first letter, or all of them, in capitals."""
    return capitalised.translate(_ADDED_IN_CAPITALS) in (
        _capitals(word),
        _capitals(word.replace("i", _DOTTED_I)),
        _capitals(word[:1]) + word[1:],
    )
