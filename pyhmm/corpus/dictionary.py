"""Kaldi's dict directory: a lexicon and the lists of its phones."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from pyhmm.corpus.lexicon import (
    NEUTRAL_SILENCE,
    RESERVED_WORDS,
    Pronunciation,
    in_fixed_order,
    read_lexicon,
)
from pyhmm.errors import InputError
from pyhmm.files import require_file, write_lines
from pyhmm.formats.dictionary import PAUSES
from pyhmm.formats.text import read_rows

SILENCE_PHONE = "SIL"
OOV_WORD = "<UNK>"
LEXICONS = ("lexiconp_silprob.txt", "lexiconp.txt", "lexicon.txt")  # in order of preference
_NOISE_PHONES = frozenset({"spn", "nsn", "SPN", "NSN"})
_PHONE_LISTS = ("silence_phones.txt", "nonsilence_phones.txt", "optional_silence.txt")
_SENTENCE_LIMITS = {"<s>": 1, "</s>_s": math.inf, "</s>_n": math.inf}
DICT_FILES = (*LEXICONS, *_PHONE_LISTS, "extra_questions.txt", "silprob.txt")


@dataclass(frozen=True)
class SentenceSilence:
    """silprob.txt: what lexiconp_silprob.txt says of words, for the ends of a sentence."""

    at_start: float = 0.5
    end_after_silence: float = 1.0
    end_after_word: float = 1.0


@dataclass(frozen=True)
class Dictionary:
    path: Path
    lexicon: list[Pronunciation]
    silence_sets: list[list[str]]  # the phones of a set share a tree root
    speech_sets: list[list[str]]
    optional_silence: str
    extra_questions: list[list[str]]
    sentence_silence: SentenceSilence | None  # given where the lexicon has silence probabilities


def read_dict_dir(path: Path) -> Dictionary:
    if not path.is_dir():
        raise InputError("no such directory; give the one that holds lexicon.txt", path)
    if (path / "nonterminals.txt").exists():
        message = "Kaldi's grammar nonterminals are not supported; remove the file"
        raise InputError(message, path / "nonterminals.txt")
    phones: set[str] = set()
    silence = _read_phone_sets(path / "silence_phones.txt", phones)
    optional = _read_optional_silence(path / "optional_silence.txt", phones)
    speech = _read_phone_sets(path / "nonsilence_phones.txt", phones)
    questions = _read_questions(path / "extra_questions.txt", phones)
    lexicon = _read_preferred_lexicon(path, phones)
    ends = None
    if any(entry.silence for entry in lexicon):
        is_kaldis = (path / "lexiconp_silprob.txt").exists() or (path / "silprob.txt").exists()
        ends = _read_sentence_silence(path / "silprob.txt") if is_kaldis else SentenceSilence()
    return Dictionary(
        path=path,
        lexicon=lexicon,
        silence_sets=silence,
        speech_sets=speech,
        optional_silence=optional,
        extra_questions=questions,
        sentence_silence=ends,
    )


def write_dict_dir(
    path: Path,
    pronunciations: Mapping[str, Iterable[Sequence[str]]] | Iterable[tuple[str, Sequence[str]]],
    oov_phone: str = SILENCE_PHONE,
) -> None:
    """From (word, phones) pairs, or each word's list of them. <UNK> is added, as `oov_phone`."""
    if isinstance(pronunciations, Mapping):
        pronunciations = [(word, p) for word, several in pronunciations.items() for p in several]
    entries = [Pronunciation(word, tuple(phones)) for word, phones in pronunciations]
    _write_dict_dir(path, entries, frozenset({oov_phone}), oov_phone)


def write_dict_dir_of(path: Path, lexicon: Iterable[Pronunciation]) -> None:
    """From a lexicon that came without phone lists. Its pauses become SIL, and `spn` a silence."""
    entries = [
        replace(entry, phones=(SILENCE_PHONE,)) if PAUSES.issuperset(entry.phones) else entry
        for entry in lexicon
    ]
    in_words = {phone for entry in entries if len(entry.phones) > 1 for phone in entry.phones}
    _write_dict_dir(path, entries, _NOISE_PHONES - in_words)


def lexicon_line(entry: Pronunciation, num_numbers: int) -> str:
    """For lexicon.txt, lexiconp.txt or lexiconp_silprob.txt, which have 0, 1 and 4 numbers."""
    numbers = (entry.probability, *(entry.silence or NEUTRAL_SILENCE))[:num_numbers]
    return " ".join([entry.word, *map(str, numbers), *entry.phones])


def _write_dict_dir(
    path: Path, entries: list[Pronunciation], noises: frozenset[str], oov_phone: str = SILENCE_PHONE
) -> None:
    if not any(entry.word == OOV_WORD for entry in entries):
        entries = [*entries, Pronunciation(OOV_WORD, (oov_phone,))]
    entries = in_fixed_order(entries)
    has_silence = any(entry.silence for entry in entries)
    write_lines(path / "lexicon.txt", (lexicon_line(entry, 0) for entry in entries))
    if has_silence or any(entry.probability != 1 for entry in entries):
        write_lines(path / "lexiconp.txt", (lexicon_line(entry, 1) for entry in entries))
    if has_silence:
        write_lines(path / "lexiconp_silprob.txt", (lexicon_line(entry, 4) for entry in entries))
        ends = zip(_SENTENCE_LIMITS, astuple(SentenceSilence()), strict=True)
        write_lines(path / "silprob.txt", [*(f"{name} {n}" for name, n in ends), "overall 0.5"])
    phones = {phone for entry in entries for phone in entry.phones} - {SILENCE_PHONE}
    write_lines(path / "nonsilence_phones.txt", sorted(phones - noises))
    write_lines(path / "silence_phones.txt", [SILENCE_PHONE, *sorted(phones & noises)])
    write_lines(path / "optional_silence.txt", [SILENCE_PHONE])


def _read_phone_sets(path: Path, seen: set[str]) -> list[list[str]]:
    sets = []
    for line, phones in read_rows(require_file(path, "list the phones in it, one a line")):
        for phone in phones:
            if phone in seen:
                raise InputError(f'the phone "{phone}" is listed twice; remove one', path, line)
            if phone == "<eps>" or phone.startswith("#"):
                raise InputError(f'"{phone}" is a reserved name; rename the phone', path, line)
            seen.add(phone)
        sets.append(phones)
    if not sets:
        raise InputError("the file is empty; list at least one phone", path)
    return sets


def _read_optional_silence(path: Path, silence: set[str]) -> str:
    rows = read_rows(require_file(path, "write in it the phone that may come between words"))
    phones = [phone for _, row in rows for phone in row]
    if len(phones) != 1 or phones[0] not in silence:
        raise InputError("expected one phone of silence_phones.txt; correct the file", path)
    return phones[0]


def _read_questions(path: Path, phones: set[str]) -> list[list[str]]:
    rows = list(read_rows(path)) if path.exists() else []
    for line, row in rows:
        _check_phones(row, phones, path, line)
    return [row for _, row in rows]


def _check_phones(used: Sequence[str], phones: set[str], path: Path, line: int | None) -> None:
    if not phones.issuperset(used):
        unknown = next(phone for phone in used if phone not in phones)
        cure = "add it to nonsilence_phones.txt or silence_phones.txt"
        raise InputError(f'the phone "{unknown}" is not listed; {cure}', path, line)


def _read_preferred_lexicon(folder: Path, phones: set[str]) -> list[Pronunciation]:
    paths = [folder / name for name in LEXICONS if (folder / name).exists()]
    if not paths:
        raise InputError("no such file; write a word and its phones a line", folder / "lexicon.txt")
    lexicon = read_lexicon(paths[0], phones.__contains__, kept_pauses=phones)
    for entry in lexicon:
        if entry.word in RESERVED_WORDS:
            raise InputError(f'"{entry.word}" is a reserved word; remove it', paths[0], entry.line)
        _check_phones(entry.phones, phones, paths[0], entry.line)
    for other in paths[1:]:
        # Kaldi leaves a lexiconp.txt behind, which would hide later edits to lexicon.txt.
        listed = read_lexicon(other, phones.__contains__, kept_pauses=phones)
        if differing := _pairs(lexicon) ^ _pairs(listed):
            cause = f'it differs from {paths[0].name} on "{min(differing)[0]}"'
            raise InputError(f"{cause}; remove the file that is out of date", other)
    return lexicon


def _pairs(lexicon: list[Pronunciation]) -> set[tuple[str, tuple[str, ...]]]:
    return {(entry.word, entry.phones) for entry in lexicon}


def _read_sentence_silence(path: Path) -> SentenceSilence:
    values = {}
    for line, row in read_rows(require_file(path, "lexiconp_silprob.txt needs it")):
        try:
            name, text = row
            values[name] = float(text)
        except ValueError:
            raise InputError("expected a name and a number; correct it", path, line) from None
    for name, limit in _SENTENCE_LIMITS.items():
        if not 0 < values.get(name, 0) < limit:
            raise InputError(f"{name} is missing or out of range; give it in (0, {limit})", path)
    return SentenceSilence(
        at_start=values["<s>"], end_after_silence=values["</s>_s"], end_after_word=values["</s>_n"]
    )
