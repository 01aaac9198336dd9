"""A user's lexicon, in the phones of a model."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from pyhmm.corpus.lexicon import (
    RESERVED_WORDS,
    VARIANT,
    Pronunciation,
    read_lexicon,
    without_repeats,
)
from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.dictionary import PAUSES
from pyhmm.graph.phone_inventory import POSITIONS, with_positions
from pyhmm.recordings.tags import is_tag

log = logging.getLogger(__name__)


def read_in_model_phones(path: Path, knows: Callable[[str], bool]) -> list[Pronunciation]:
    """With word positions, letter case and stress marks as the model has them."""
    require_file(path, "give a lexicon, with a word and its phones on each line")

    @cache
    def is_phone(field: str) -> bool:
        return any(knows(field + position) for position in ("", *POSITIONS))

    lexicon = [e for e in read_lexicon(path, is_phone) if e.word not in RESERVED_WORDS]
    if not lexicon:
        raise InputError("the lexicon has no spoken words; add some", path)
    sounds = {phone for entry in lexicon for phone in entry.phones} - PAUSES
    # As in X-SAMPA, whose s and S are different sounds.
    case_matters = any(p != p.swapcase() and is_phone(p) and is_phone(p.swapcase()) for p in sounds)
    name = cache(partial(_model_name, knows=knows, case_matters=case_matters))
    usable = []
    unusable = []
    for entry in lexicon:
        names = [name(phone) for phone in with_positions(entry.phones)]
        if None not in names:
            usable.append(replace(entry, phones=tuple(filter(None, names))))
        elif len(names) > 1 or not is_tag(entry.word):  # a tag can do without its noise model
            unusable.append((entry, entry.phones[names.index(None)]))
    if unusable:
        entry, phone = unusable[0]
        problem = f'"{entry.word}" has the phone "{phone}", which the model lacks'
        if len(unusable) > 9 * len(usable):
            raise InputError(f"{problem}; use a lexicon with the model's phones", path, entry.line)
        count = len(unusable)
        log.warning("%s:%s: %s; %d such entries are left out", path, entry.line, problem, count)
    if not usable:
        raise InputError("the model lacks all its phones; use a lexicon with the model's", path)
    return without_repeats([*usable, *_without_variant_numbers(usable)])


def _without_variant_numbers(lexicon: list[Pronunciation]) -> list[Pronunciation]:
    """WORD(1) and WORD(2) are ways to say WORD, even if no line has it bare."""
    variants = ((entry, VARIANT.fullmatch(entry.word)) for entry in lexicon)
    return [replace(entry, word=found[1]) for entry, found in variants if found]


def _model_name(marked: str, knows: Callable[[str], bool], case_matters: bool) -> str | None:
    """Of a phone with its word position."""
    phone = marked[:-2]
    position = marked[-2:]
    forms = [phone, phone.rstrip("012") or phone]
    if not case_matters:
        forms += [*map(str.upper, forms), *map(str.lower, forms)]
    if phone in PAUSES and position == "_S":
        forms += ["sil", "SIL"]
    endings = (position, "", f"_sp{position}")
    return next((f + ending for f in forms for ending in endings if knows(f + ending)), None)


def plain_phone(name: str) -> str:
    """Without its word position, or the short pause that an import from HTK joined to it."""
    while name[-2:] in POSITIONS and len(name) > 2:
        name = name[:-2]
    return name.removesuffix("_sp")
