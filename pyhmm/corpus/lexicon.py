"""Pronunciation lexicons: Kaldi's three kinds, and the CMU dictionary's conventions."""

import logging
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.text import read_rows

log = logging.getLogger(__name__)

RESERVED_WORDS = frozenset({"<eps>", "<s>", "</s>", "#0"})
_NUMBERS_BY_NAME = {"lexiconp.txt": 1, "lexiconp_silprob.txt": 4}
_MOST_MISCASED = 0.05  # the share of a text's words
_VARIANT = re.compile(r"(.+)\(\d+\)")
_DECIMAL = re.compile(r"\d*\.\d+")


@dataclass(frozen=True)
class Pronunciation:
    word: str
    phones: tuple[str, ...]
    probability: float = 1.0
    # P(silence after), then the factors for following silence and for following a word
    silence: tuple[float, ...] = ()
    line: int | None = field(default=None, compare=False)


def read_lexicon(path: Path) -> list[Pronunciation]:
    """The entries in file order, without repeats; WORD(2) becomes WORD if that is listed too."""
    rows = without_comments(list(read_rows(path)))
    if not rows:
        raise InputError("the lexicon is empty; add lines of a word and its phones", path)
    has_probabilities = all(len(row) > 2 and _DECIMAL.fullmatch(row[1]) for _, row in rows)
    first_phone = 1 + _NUMBERS_BY_NAME.get(path.name, int(has_probabilities))
    words = {row[0] for _, row in rows}
    entries = []
    for line, row in rows:
        if len(row) <= first_phone:
            raise InputError(f'"{row[0]}" has no phones; add them or remove it', path, line)
        numbers = _numbers(row[1:first_phone], path, line) if first_phone > 1 else (1.0,)
        word, phones = base_word(row[0], words), tuple(row[first_phone:])
        entries.append(Pronunciation(word, phones, numbers[0], numbers[1:], line))
    return list(dict.fromkeys(entries))


def base_word(word: str, words: set[str]) -> str:
    variant = _VARIANT.fullmatch(word) if word.endswith(")") else None
    return variant[1] if variant and variant[1] in words else word


def likeliest_phones(lexicon: list[Pronunciation]) -> dict[str, tuple[str, ...]]:
    """Each word's most probable pronunciation, the first among equals."""
    best: dict[str, tuple[str, ...]] = {}
    for entry in sorted(lexicon, key=lambda entry: -entry.probability):
        best.setdefault(entry.word, entry.phones)
    return best


def require_same_case(
    lines: Mapping[int, Sequence[str]], known: Collection[str], path: Path
) -> None:
    """Refuse a text whose words are unknown for their letter case, unless that is a rare slip."""
    unknown = [(word, line) for line, words in lines.items() for word in words if word not in known]
    spelling = {word.casefold(): word for word in known} if unknown else {}
    miscased = [(word, line) for word, line in unknown if word.casefold() in spelling]
    if not miscased:
        return
    (word, line), total = miscased[0], sum(map(len, lines.values()))
    cause = (
        f"{len(miscased)} of {total} words differ from the lexicon's only in letter case, "
        f'such as "{word}" from "{spelling[word.casefold()]}"'
    )
    error = InputError(f"{cause}; use the same letter case in both", path, line)
    if len(miscased) > _MOST_MISCASED * total:
        raise error
    log.warning("%s", error)


def without_comments(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    rows = [(line, _before_comment(row)) for line, row in rows if row[0][:2] not in (";;", "##")]
    if not any(row[0] == "#" for _, row in rows):
        return rows
    # "#" may be a word: it is one where it is followed by phones that other words use.
    phones = {phone for _, row in rows if row[0] != "#" for phone in row[1:]}
    return [
        (line, row)
        for line, row in rows
        if row[0] != "#" or (row[1:] and all(p in phones or _DECIMAL.fullmatch(p) for p in row[1:]))
    ]


def _before_comment(row: list[str]) -> list[str]:
    """No phone starts with #. Kaldi's #1 is left in, to be refused as a phone."""
    for index, text in enumerate(row):
        if index and text[0] == "#" and not text[1:].isdecimal():
            return row[:index]
    return row


def _numbers(fields: list[str], path: Path, line: int) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, fields))
    except ValueError:
        expected = "a probability" if len(fields) == 1 else "four numbers"
        raise InputError(f"expected {expected} after the word; correct it", path, line) from None
    if not 0 < numbers[0] <= 1:
        raise InputError(f"the probability is {fields[0]}; give one in (0, 1]", path, line)
    if len(numbers) > 1 and not (numbers[1] < 1 and all(0 < n < math.inf for n in numbers)):
        expected = "a silence probability in (0, 1) and two factors above 0"
        raise InputError(f"expected {expected}; correct the line", path, line)
    return numbers
