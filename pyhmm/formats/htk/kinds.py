"""HTK's parameter kinds, such as MFCC_D_A_Z_0: a base and its qualifiers."""

from dataclasses import dataclass
from functools import cache

from pyhmm.errors import InputError

_BASES = (
    *("WAVEFORM", "LPC", "LPREFC", "LPCEPSTRA", "LPDELCEP", "IREFC"),
    *("MFCC", "FBANK", "MELSPEC", "USER", "DISCRETE", "PLP", "ANON"),
)
_BASE_MASK = 0o77
_BITS = {letter: 0o100 << place for place, letter in enumerate("ENDACZK0VT")}
_SPELLING_ORDER = "EDNATCKZ0V"


@dataclass(frozen=True)
class ParameterKind:
    base: str
    qualifiers: frozenset[str] = frozenset()

    @staticmethod
    @cache
    def parse(text: str) -> "ParameterKind":
        base, *letters = text.upper().split("_")
        if base not in _BASES or not set(letters) <= _BITS.keys():
            raise InputError(f'"{text[:40]}" is not a parameter kind; give one like MFCC_0_D_A_Z')
        return ParameterKind(base, frozenset(letters))

    @classmethod
    def from_code(cls, code: int) -> "ParameterKind | None":
        """From the number in a file's header; None if that stands for no kind."""
        if code & _BASE_MASK >= len(_BASES):
            return None
        letters = frozenset(letter for letter, bit in _BITS.items() if code & bit)
        return cls(_BASES[code & _BASE_MASK], letters)

    @property
    def code(self) -> int:
        return _BASES.index(self.base) + sum(_BITS[letter] for letter in self.qualifiers)

    def __str__(self) -> str:
        return "_".join([self.base, *(letter for letter in _SPELLING_ORDER if letter in self)])

    def __contains__(self, letter: str) -> bool:
        return letter in self.qualifiers

    def plus(self, letters: str) -> "ParameterKind":
        return ParameterKind(self.base, self.qualifiers | set(letters))

    def minus(self, letters: str) -> "ParameterKind":
        return ParameterKind(self.base, self.qualifiers - set(letters))

    @property
    def static(self) -> "ParameterKind":
        """What is computed from the audio itself."""
        return ParameterKind(self.base, self.qualifiers & {"E", "0"})

    @property
    def blocks(self) -> int:
        """The static block, and one for each order of differences."""
        return 1 + len(self.qualifiers & {"D", "A", "T"})

    def dim(self, width: int) -> int:
        """The size of a vector whose static block, with C0 and energy, has that width."""
        return width * self.blocks - ("N" in self)

    def width(self, dim: int) -> int | None:
        """The inverse of `dim`; None if no vector of this kind has that size."""
        width, rest = divmod(dim + ("N" in self), self.blocks)
        return None if rest or width < max(1, len(self.static.qualifiers)) else width
