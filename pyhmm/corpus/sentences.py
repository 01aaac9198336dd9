"""Text for language models: its sentences, as words or as phones."""

from collections.abc import Mapping
from pathlib import Path

from pyhmm.corpus.lexicon import RESERVED_WORDS, base_word, require_same_case
from pyhmm.errors import InputError
from pyhmm.formats.dictionary import read_headwords
from pyhmm.formats.keyed import Entry, with_plain_key
from pyhmm.formats.spacing import separate_words
from pyhmm.formats.text import read_lines, split_fields

Spellings = Mapping[str, tuple[str, ...]]  # what each known word counts as: itself, or its phones


def read_vocabulary(path: Path) -> set[str]:
    """The first field of each line, so that words.txt or a lexicon will do."""
    words = read_headwords(path)
    return {base_word(word, words) for word in words} - RESERVED_WORDS


def read_sentences(
    path: Path, has_ids: bool, spellings: Spellings | None = None, oov: str | None = None
) -> list[list[str]]:
    """A sentence a line, with or without <s> and </s>. Unknown words count as `oov`."""
    if spellings is not None and oov is not None and oov not in spellings:
        raise InputError(f'the OOV word "{oov}" is itself unknown; add it to the word list')
    lines = {}
    for line, text in read_lines(path):
        if has_ids:
            key, *said = split_fields(text)
            text = with_plain_key(Entry(line, key, " ".join(said))).value
        words = separate_words(text, spellings or ())
        words = words[words[:1] == ["<s>"] : -1 if words[-1:] == ["</s>"] else None]
        if reserved := RESERVED_WORDS.intersection(words):
            raise InputError(f'"{min(reserved)}" is a reserved word; remove it', path, line)
        lines[line] = words
    if not any(lines.values()):
        raise InputError("there are no words; write a sentence a line", path)
    if spellings is None:
        return list(lines.values())
    require_same_case(lines, spellings, path)
    return [_spell(words, spellings, oov, path, line) for line, words in lines.items()]


def _spell(
    words: list[str], spellings: Spellings, oov: str | None, path: Path, line: int
) -> list[str]:
    units: list[str] = []
    for word in words:
        known = word if word in spellings else oov
        if known is None:
            raise InputError(f'"{word}" is an unknown word; list it, or give --oov', path, line)
        units += spellings[known]
    return units
