"""A user's lexicon, in the phones of a model."""

import logging
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

from pyhmm.corpus.lexicon import RESERVED_WORDS, Pronunciation, read_lexicon
from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.htk.dictionary import read_dictionary
from pyhmm.formats.text import read_text
from pyhmm.graph.phone_inventory import POSITIONS, with_positions

log = logging.getLogger(__name__)

_SIGNS_OF_HTK = re.compile(r"^[ \t]*\S+[ \t]+\[\S*\]|[ \t]sp[ \t]*$", re.MULTILINE)
_PAUSES = ("sp", "sil")


def read_any_lexicon(path: Path) -> list[Pronunciation]:
    """Kaldi's, CMU's or HTK's. A pause that ends a word is left to the optional silence."""
    require_file(path, "give a lexicon, with a word and its phones on each line")
    if not _SIGNS_OF_HTK.search(read_text(path)):
        return [entry for entry in read_lexicon(path) if entry.word not in RESERVED_WORDS]
    entries = [
        Pronunciation(e.word, _without_pause(e.phones), e.probability, line=e.line)
        for e in read_dictionary(path)
        if e.output != "" and e.phones and e.word not in RESERVED_WORDS
    ]
    return list(dict.fromkeys(entries))


def _without_pause(phones: tuple[str, ...]) -> tuple[str, ...]:
    return phones[:-1] if len(phones) > 1 and phones[-1] in _PAUSES else phones


def in_model_phones(
    lexicon: list[Pronunciation], knows: Callable[[str], bool], path: Path
) -> list[Pronunciation]:
    """With word positions, letter case and stress marks as the model has them."""

    @cache
    def name(marked: str) -> str | None:
        phone, position = marked[:-2], marked[-2:]
        bare = phone.rstrip("012")
        forms = (phone, bare, phone.upper(), bare.upper(), phone.lower(), bare.lower())
        endings = (position, "", f"_sp{position}")
        return next((f + ending for f in forms for ending in endings if knows(f + ending)), None)

    usable: dict[tuple[str, tuple[str, ...]], Pronunciation] = {}
    unusable = []
    for entry in lexicon:
        names = [name(phone) for phone in with_positions(entry.phones)]
        if None in names:
            unusable.append((entry, entry.phones[names.index(None)]))
        else:
            phones = tuple(filter(None, names))
            usable.setdefault((entry.word, phones), replace(entry, phones=phones, silence=()))
    if not lexicon:
        raise InputError("the lexicon has no spoken words; add some", path)
    if unusable:
        entry, phone = unusable[0]
        problem = f'"{entry.word}" has the phone "{phone}", which the model lacks'
        if len(unusable) > 0.9 * len(lexicon):
            raise InputError(f"{problem}; use a lexicon with the model's phones", path, entry.line)
        count = len(unusable)
        log.warning("%s:%s: %s; %d such entries are left out", path, entry.line, problem, count)
    return list(usable.values())


def plain_phone(name: str) -> str:
    """Without its word position, or the short pause that an import from HTK joined to it."""
    while name[-2:] in POSITIONS and len(name) > 2:
        name = name[:-2]
    return name.removesuffix("_sp")
