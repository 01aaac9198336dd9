"""The words of a pronouncing dictionary, and how each is said."""

import gc
import logging
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from pyhmm.corpus.letter_case import CaseIndex
from pyhmm.errors import InputError
from pyhmm.formats.dictionary import PAUSES, DictEntry, read_dictionary

log = logging.getLogger(__name__)

RESERVED_WORDS = frozenset({"<eps>", "<s>", "</s>", "#0"})
NEUTRAL_SILENCE = (0.5, 1.0, 1.0)  # for an entry that lacks the numbers which others have
VARIANT = re.compile(r"(.+)\(\d+\)")  # CMU's way to list a word again
_MOST_MISCASED = 0.05  # the share of a text's words


@dataclass(frozen=True)
class Pronunciation:
    word: str
    phones: tuple[str, ...]
    probability: float = 1.0
    # P(silence after), then the factors for following silence and for following a word
    silence: tuple[float, ...] = ()
    line: int | None = field(default=None, compare=False)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """It would take half of the time to read a large lexicon, and find nothing to free."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def read_lexicon(
    path: Path, is_phone: Callable[[str], bool] | None = None, kept_pauses: Collection[str] = ()
) -> list[Pronunciation]:
    """The entries in file order, without repeats; WORD(2) becomes WORD if that is listed too.

    Silent words, and HTK's pauses at the ends of words, are left to the optional silence.
    """
    entries = read_dictionary(path, is_phone=is_phone)
    pauses = _final_pauses(entries).difference(kept_pauses)
    words = {entry.word for entry in entries}
    if spaced := [entry for entry in entries if " " in entry.word]:
        cause = f'"{spaced[0].word}" has a space, so {len(spaced)} such entries are left out'
        log.warning("%s:%d: %s; join its parts with _", path, spaced[0].line, cause)
    lexicon = []
    for entry in entries:
        phones = entry.phones
        is_silent = (entry.output == "" or entry.word == "<eps>") and PAUSES.issuperset(phones)
        if is_silent or not phones or " " in entry.word:
            continue
        while len(phones) > 1 and phones[-1] in pauses:
            phones = phones[:-1]
        word = base_word(entry.word, words)
        lexicon.append(Pronunciation(word, phones, entry.probability, entry.silence, entry.line))
    if not lexicon:
        raise InputError("the lexicon has no spoken words; add some", path)
    return without_repeats(lexicon)


def _final_pauses(entries: list[DictEntry]) -> frozenset[str]:
    """None unless the dictionary has HTK's habits. An `sp` before other sounds is a sound."""
    short = {e.phones[-1] for e in entries if len(e.phones) > 1} & {"sp", "SP"}
    if not short and all(entry.output is None for entry in entries):
        return frozenset()
    sounds = {e.phones[0] for e in entries if e.phones and e.phones[0] in short and e.phones[1:]}
    return PAUSES - sounds


def without_repeats(lexicon: Iterable[Pronunciation]) -> list[Pronunciation]:
    """Of entries with the same word and phones, the likeliest, wherever it comes."""
    best: dict[tuple[str, tuple[str, ...]], Pronunciation] = {}
    for entry in lexicon:
        other = best.setdefault((entry.word, entry.phones), entry)
        if other is not entry and _numbers(entry) > _numbers(other):
            best[entry.word, entry.phones] = entry
    return list(best.values())


def _numbers(entry: Pronunciation) -> tuple[float, ...]:
    return entry.probability, *entry.silence


def in_fixed_order(lexicon: Iterable[Pronunciation]) -> list[Pronunciation]:
    """So that nothing built from a lexicon depends on the order of its lines."""
    return sorted(without_repeats(lexicon), key=lambda entry: (entry.word, entry.phones))


def base_word(word: str, words: set[str]) -> str:
    variant = VARIANT.fullmatch(word) if word.endswith(")") else None
    return variant[1] if variant and variant[1] in words else word


def likeliest_phones(lexicon: list[Pronunciation]) -> dict[str, tuple[str, ...]]:
    """Each word's most probable pronunciation; among equals, the first in alphabetical order."""
    best: dict[str, tuple[str, ...]] = {}
    for entry in sorted(lexicon, key=lambda entry: (-entry.probability, entry.phones)):
        best.setdefault(entry.word, entry.phones)
    return best


def require_same_case(
    lines: Mapping[int, Sequence[str]], known: Collection[str], path: Path
) -> None:
    """Refuse a text whose words are unknown for their letter case, unless that is a rare slip."""
    unknown = [(word, line) for line, words in lines.items() for word in words if word not in known]
    index = CaseIndex(known)
    spellings = {word: index.find(word) for word in {word for word, _ in unknown}}
    miscased = [(word, line) for word, line in unknown if spellings[word]]
    if not miscased:
        return
    (word, line) = miscased[0]
    total = sum(map(len, lines.values()))
    cause = (
        f"{len(miscased)} of {total} words differ from the lexicon's only in letter case, "
        f'such as "{word}" from "{spellings[word][0]}"'
    )
    error = InputError(f"{cause}; use the same letter case in both", path, line)
    if len(miscased) > _MOST_MISCASED * total:
        raise error
    log.warning("%s", error)
