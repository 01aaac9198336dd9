"""The words that a data directory's transcripts are meant to be made of."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.formats.spacing import may_hide_words
from pyhmm.formats.text import read_rows

_LEXICONS = ("local/dict*/lexicon*.txt", "dict*/lexicon*.txt", "local/lexicon.txt", "lexicon.txt")


def words_beside(data: Path, transcripts: Iterable[str]) -> set[str]:
    """Those of the lexicons and lang directories in or next to `data`, if the text needs them."""
    words: set[str] = set()
    if not any(map(may_hide_words, transcripts)):
        return words
    for folder in {data, data.absolute().parent, data.resolve().parent}:
        for file in (file for pattern in _LEXICONS for file in folder.glob(pattern)):
            with suppress(InputError, OSError):  # the command that uses the file will say so
                words.update(row[0] for _, row in read_rows(file))
        for file in folder.glob("lang*/words.txt"):
            with suppress(InputError, OSError):
                words.update(read_symbols(file))
    return words
