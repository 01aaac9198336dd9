"""Spelling out the word numbers of a lattice."""

from collections.abc import Iterable
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.scoring.counts import Words


class Vocabulary:
    def __init__(self, path: Path) -> None:
        self._path = require_file(path, "give the lang or graph directory used for decoding")
        self.words = read_symbols(path)
        self._names = {number: name for name, number in self.words.items()}

    def spell(self, numbers: Iterable[int]) -> Words:
        try:
            return tuple(self._names[number] for number in numbers)
        except KeyError as error:
            cure = "give the lang or graph directory that the lattices were made with"
            raise InputError(f"no word has the number {error}; {cure}", self._path) from None
