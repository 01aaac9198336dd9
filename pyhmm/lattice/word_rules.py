"""The two ways to tell where words end in a string of phones."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.symbols import read_id_rows
from pyhmm.formats.text import read_rows
from pyhmm.limits import is_id

Phones = tuple[int, ...]
Cut = tuple[int, int]  # a word (0 for silence) and its number of phones

_STARTS_A_WORD = ("begin", "singleton")
_INSIDE_A_WORD = ("internal", "end", "nonword")


class WordRule(Protocol):
    @property
    def is_ambiguous(self) -> bool:
        """Whether a cut may be a wrong guess that shows only later."""

    def cuts(self, phones: Phones, word: int | None) -> tuple[list[Cut], bool]:
        """What can start `phones`, and whether more phones, or the next word, could add to that.

        `word` is the next word, or None while its label has not been seen.
        """


@dataclass(frozen=True)
class BoundaryRule:
    """For phones that are marked with their place in the word."""

    kinds: Mapping[int, str]  # begin, internal, end, singleton or nonword
    is_ambiguous = False

    def cuts(self, phones: Phones, word: int | None) -> tuple[list[Cut], bool]:
        for count, phone in enumerate(phones, 1):
            kind = self.kinds.get(phone)
            if count == 1 and kind == "nonword":
                return [(0, 1)], False
            if kind not in (_STARTS_A_WORD if count == 1 else _INSIDE_A_WORD):
                return [], False
            if kind in ("end", "singleton"):
                return ([], True) if word is None else ([(word, count)], False)
        return [], True


class LexiconRule:
    """For any phones, given every pronunciation. Those of word 0 are the optional silences."""

    is_ambiguous = True

    def __init__(self, pronunciations: Iterable[tuple[int, Sequence[int]]]) -> None:
        self._spellings: dict[int, list[Phones]] = {}
        for word, phones in dict.fromkeys((word, tuple(p)) for word, p in pronunciations):
            if word or phones:
                self._spellings.setdefault(word, []).append(phones)

    def cuts(self, phones: Phones, word: int | None) -> tuple[list[Cut], bool]:
        cuts = []
        undecided = word is None
        for candidate in (0,) if word is None else (0, word):
            for spelling in self._spellings.get(candidate, ()):
                if phones[: len(spelling)] == spelling:
                    cuts.append((candidate, len(spelling)))
                elif spelling[: len(phones)] == phones:
                    undecided = True
        return cuts, undecided


def read_word_rule(path: Path) -> WordRule:
    """From word_boundary.int or align_lexicon.int, which are told apart by their contents."""
    rows = list(read_rows(path))
    if not rows or rows[0][1][-1].isdecimal():
        entries = read_id_rows(path)
        if not entries or any(len(row) < 2 or row[0] != row[1] for row in entries):
            raise InputError("expected lines of WORD WORD PHONE...; give align_lexicon.int", path)
        return LexiconRule((row[0], row[2:]) for row in entries)
    for line, (phone, *kind) in rows:
        if not is_id(phone) or " ".join(kind) not in _STARTS_A_WORD + _INSIDE_A_WORD:
            cure = "give word_boundary.int"
            raise InputError(
                f"expected a phone's number and its place in a word; {cure}", path, line
            )
    return BoundaryRule({int(phone): kind for _, (phone, kind) in rows})
