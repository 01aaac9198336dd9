"""Kaldi's dict directory: a lexicon and the lists of its phones."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pyhmm.corpus.lexicon import RESERVED_WORDS, Pronunciation, read_lexicon
from pyhmm.errors import InputError
from pyhmm.files import require_file, write_lines
from pyhmm.formats.text import read_rows

SILENCE_PHONE, OOV_WORD = "SIL", "<UNK>"
_LEXICONS = ("lexiconp_silprob.txt", "lexiconp.txt", "lexicon.txt")  # in order of preference
_PHONE_LISTS = ("silence_phones.txt", "nonsilence_phones.txt", "optional_silence.txt")
DICT_FILES = (*_LEXICONS, *_PHONE_LISTS, "extra_questions.txt", "silprob.txt")


@dataclass(frozen=True)
class SentenceSilence:
    """silprob.txt: what lexiconp_silprob.txt says of words, for the ends of a sentence."""

    at_start: float
    end_after_silence: float
    end_after_word: float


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
    ends = _read_sentence_silence(path / "silprob.txt") if lexicon[0].silence else None
    return Dictionary(path, lexicon, silence, speech, optional, questions, ends)


def write_dict_dir(
    path: Path,
    pronunciations: Mapping[str, Iterable[Sequence[str]]] | Iterable[tuple[str, Sequence[str]]],
) -> None:
    """From (word, phones) pairs, or each word's list of them. <UNK> is added, sounding as SIL."""
    if isinstance(pronunciations, Mapping):
        pronunciations = [(word, p) for word, several in pronunciations.items() for p in several]
    entries = {(word, *phones) for word, phones in pronunciations}
    if not any(entry[0] == OOV_WORD for entry in entries):
        entries.add((OOV_WORD, SILENCE_PHONE))
    speech = {phone for entry in entries for phone in entry[1:]} - {SILENCE_PHONE}
    write_lines(path / "lexicon.txt", map(" ".join, sorted(entries)))
    write_lines(path / "nonsilence_phones.txt", sorted(speech))
    write_lines(path / "silence_phones.txt", [SILENCE_PHONE])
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
    paths = [folder / name for name in _LEXICONS if (folder / name).exists()]
    if not paths:
        raise InputError("no such file; write a word and its phones a line", folder / "lexicon.txt")
    lexicon = read_lexicon(paths[0])
    for entry in lexicon:
        if entry.word in RESERVED_WORDS:
            raise InputError(f'"{entry.word}" is a reserved word; remove it', paths[0], entry.line)
        _check_phones(entry.phones, phones, paths[0], entry.line)
    for other in paths[1:]:
        # Kaldi leaves a lexiconp.txt behind, which would hide later edits to lexicon.txt.
        if differing := _pairs(lexicon) ^ _pairs(read_lexicon(other)):
            cause = f'it differs from {paths[0].name} on "{min(differing)[0]}"'
            raise InputError(f"{cause}; remove the file that is out of date", other)
    return lexicon


def _pairs(lexicon: list[Pronunciation]) -> set[tuple[str, tuple[str, ...]]]:
    return {(entry.word, entry.phones) for entry in lexicon}


def _read_sentence_silence(path: Path) -> SentenceSilence:
    limits = {"<s>": 1, "</s>_s": math.inf, "</s>_n": math.inf}
    values = {}
    for line, row in read_rows(require_file(path, "lexiconp_silprob.txt needs it")):
        try:
            name, text = row
            values[name] = float(text)
        except ValueError:
            raise InputError("expected a name and a number; correct it", path, line) from None
    for name, limit in limits.items():
        if not 0 < values.get(name, 0) < limit:
            raise InputError(f"{name} is missing or out of range; give it in (0, {limit})", path)
    return SentenceSilence(*(values[name] for name in limits))
