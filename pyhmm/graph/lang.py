"""A lang directory, or the part of one that a graph directory holds."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pyhmm.corpus.letter_case import CaseIndex
from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.kaldi.fst import Fst, read_fst
from pyhmm.formats.kaldi.symbols import read_id_rows, read_symbols
from pyhmm.formats.kaldi.topology import Topologies, read_topology_file
from pyhmm.formats.text import read_rows
from pyhmm.limits import is_id

BOUNDARY_KINDS = ("begin", "end", "internal", "singleton", "nonword")
_CURE = "give a lang directory made by utils/prepare_lang.sh"


@dataclass(frozen=True)
class Root:
    """Phones whose decision trees start from one root."""

    shared: bool  # one root for all pdf classes, not one each
    split: bool
    phones: tuple[int, ...]


@dataclass(frozen=True)
class Lang:
    """Each file is read when it is first needed."""

    path: Path

    @classmethod
    def read(cls, path: Path) -> "Lang":
        if not path.is_dir():
            raise InputError(f"no such directory; {_CURE}", path)
        require_file(path / "words.txt", _CURE)
        return cls(path)

    @cached_property
    def phones(self) -> dict[str, int]:
        return read_symbols(self._file("phones.txt"))

    @cached_property
    def words(self) -> dict[str, int]:
        return read_symbols(self._file("words.txt"))

    @cached_property
    def oov(self) -> int | None:
        path = self.path / "oov.int"
        if not path.exists():
            return None
        ids = [number for row in read_id_rows(path) for number in row]
        if len(ids) != 1 or ids[0] not in self.words.values():
            raise InputError("expected the number of one word in words.txt; correct it", path)
        return ids[0]

    @cached_property
    def topologies(self) -> Topologies:
        return read_topology_file(self._file("topo"))

    @cached_property
    def silence(self) -> list[int]:
        return self._phone_list("silence")

    @cached_property
    def optional_silence(self) -> list[int]:
        return self._phone_list("optional_silence")

    @cached_property
    def context_independent(self) -> list[int]:
        return self._phone_list("context_indep")

    @cached_property
    def disambiguation(self) -> list[int]:
        return self._phone_list("disambig")

    @cached_property
    def phone_sets(self) -> list[list[int]]:
        return self._phone_rows(self._file("phones/sets.int"))

    @cached_property
    def extra_questions(self) -> list[list[int]]:
        path = self.path / "phones/extra_questions.int"
        return self._phone_rows(path) if path.exists() else []

    @cached_property
    def roots(self) -> list[Root]:
        roots = []
        for path, line, fields in self._rows("phones/roots.int"):
            phones = _numbers(fields[2:], path, line)
            if [field.removeprefix("not-") for field in fields[:2]] != ["shared", "split"]:
                raise InputError("expected [not-]shared [not-]split; correct it", path, line)
            self._check_phones(phones, path, line)
            roots.append(
                Root(shared=fields[0] == "shared", split=fields[1] == "split", phones=phones)
            )
        return roots

    @cached_property
    def word_boundary(self) -> dict[int, str] | None:
        """Each phone's place in a word, one of BOUNDARY_KINDS; None if phones do not tell."""
        if not (self.path / "phones/word_boundary.int").exists():
            return None
        kinds = {}
        for path, line, fields in self._rows("phones/word_boundary.int"):
            if len(fields) != 2 or fields[1] not in BOUNDARY_KINDS:
                expected = f"expected a phone and one of {', '.join(BOUNDARY_KINDS)}"
                raise InputError(f"{expected}; correct the line", path, line)
            kinds[_numbers(fields[:1], path, line)[0]] = fields[1]
        return kinds

    @cached_property
    def pronunciations(self) -> list[tuple[int, tuple[int, ...]]]:
        """(word, phones) pairs; word 0 is the optional silence."""
        rows = self._rows("phones/align_lexicon.int")
        entries = (_numbers(fields, path, line) for path, line, fields in rows)
        return [(entry[0], entry[2:]) for entry in entries]

    def lexicon_fst(self, disambiguated: bool = False) -> Fst:
        """L.fst, or L_disambig.fst: phones in, words out."""
        return read_fst(self._file("L_disambig.fst" if disambiguated else "L.fst"))

    def word_ids(
        self, words: Iterable[str], path: Path | str | None = None, line: int | None = None
    ) -> list[int]:
        """The ids of a transcript found at `path` and `line`; unknown words get the OOV word's."""
        ids = []
        for word in words:
            number = self.words.get(word, self.oov)
            if number is None:
                cause = f'"{word}" is not in {self.path / "words.txt"}'
                message = f"{cause} and the lexicon has no OOV entry; {self._cure_for(word)}"
                raise InputError(message, path, line)
            ids.append(number)
        return ids

    def _cure_for(self, word: str) -> str:
        if known := CaseIndex(self.words).find(word):
            return f'the lexicon has "{known[0]}": use the same letter case in both'
        return "add it to lexicon.txt"

    def _file(self, name: str) -> Path:
        return require_file(self.path / name, _CURE)

    def _rows(self, name: str) -> Iterator[tuple[Path, int, list[str]]]:
        path = self._file(name)
        return ((path, line, fields) for line, fields in read_rows(path))

    def _check_phones(self, phones: Iterable[int], path: Path, line: int | None = None) -> None:
        for phone in phones:
            if phone == 0 or (self._phone_ids and phone not in self._phone_ids):
                raise InputError(f"{phone} is not a phone in phones.txt; correct it", path, line)

    @cached_property
    def _phone_ids(self) -> set[int]:
        """Empty without a phones.txt, which a graph directory need not have."""
        return set(self.phones.values()) if (self.path / "phones.txt").exists() else set()

    def _phone_rows(self, path: Path) -> list[list[int]]:
        rows = read_id_rows(path)
        self._check_phones((phone for row in rows for phone in row), path)
        return rows

    def _phone_list(self, name: str) -> list[int]:
        """Kaldi's graph directories keep some lists only as .csl, and others only as .int."""
        path = self.path / f"phones/{name}.csl"
        rows = self._phone_rows(path if path.exists() else self._file(f"phones/{name}.int"))
        return [phone for row in rows for phone in row]


def _numbers(fields: Sequence[str], path: Path, line: int) -> tuple[int, ...]:
    if not fields or not all(map(is_id, fields)):
        raise InputError("expected numbers; correct the line", path, line)
    return tuple(map(int, fields))
