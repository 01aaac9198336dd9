"""Pronouncing dictionaries of Kaldi, HTK, CMU and MFA: `WORD [OUTPUT] NUMBERS PHONE...`.

None of them says which kind it is, so what a quote or a digit means is decided by the whole file.
"""

import logging
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, takewhile
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.htk.names import NAME, QUOTED, compose, split_names, unescape
from pyhmm.formats.spacing import unseen_character
from pyhmm.formats.text import decode_text, read_bytes, read_lines, respaced, split_fields

log = logging.getLogger(__name__)

Rows = list[tuple[int, list[str]]]  # the number and fields of each line

PAUSES = frozenset({"sp", "sil", "SP", "SIL"})
_KALDIS_NUMBERS = {"lexiconp.txt": 1, "lexiconp_silprob.txt": 4}
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NUMBER_COLUMNS = re.compile(rf"[^\t]+\t+((?: *{_NUMBER.pattern} *\t+)+)(?P<phones>[^\t]+)")
_HTK_LINE = re.compile(rf"""(?:{NAME})(?: (?:{QUOTED}|(?!["'])(?:[^ \\]|\\[^ ])+))*""", re.ASCII)
_HTK_WORD = re.compile(r"""\\["']|[^ ]*\\[0-3][0-7][0-7]|"[^"]*[' ][^"]*" """)
_ESCAPE = re.compile(r"""(?:\\(?:[0-3][0-7][0-7]|["'\\]))+""")
_MARKUP = re.compile(r"""["'\\]""")
_LEAST_PROBABILITY = 0.01  # MFA rounds to two places
_MOST_PUNCTUATED = 0.8  # the share of words
_MOST_UNDECODED = 0.001  # the share of lines


@dataclass(frozen=True)
class DictEntry:
    word: str
    output: str | None  # None prints the word, and "" prints nothing
    probability: float
    phones: tuple[str, ...]
    line: int = 0
    # P(silence after), then the factors for following silence and for following a word
    silence: tuple[float, ...] = ()


def read_dictionary(
    path: Path, *, is_phone: Callable[[str], bool] | None = None, for_htk: bool = False
) -> list[DictEntry]:
    """In file order. `is_phone` and `for_htk` tell what the caller knows beyond the file."""
    lines = respaced(_decoded_lines(path))
    rows = _without_comments([(line, split_fields(text)) for line, text in lines.items()])
    if not rows:
        raise InputError("the lexicon is empty; add lines of a word and its phones", path)
    _refuse_other_separators(rows, path)
    _name_odd_spaces(rows, path)
    is_htk = for_htk or _has_signs_of_htk(rows)
    if is_htk:
        rows = _unquoted(rows, path)
    _join_spaced_words(rows, lines)
    outputs = _take_outputs(rows, is_phone)
    columns = _NumberColumns(rows, lines, path, is_phone, is_htk)
    entries = []
    for line, row in rows:
        count = columns.count(row, line)
        phones = tuple(row[1 + count :])
        if not phones and line not in outputs and not for_htk:
            raise InputError(f'"{row[0]}" has no phones; add them or remove it', path, line)
        probability, *silence = _values(row[1 : 1 + count], path, line) if count else (1.0,)
        entry = DictEntry(
            word=row[0],
            output=outputs.get(line),
            probability=probability,
            phones=phones,
            line=line,
            silence=tuple(silence),
        )
        entries.append(entry)
    _check_phones(entries, is_phone, path)
    return entries


def read_headwords(path: Path) -> set[str]:
    """The first field of each line of a dictionary, a symbol table or a list of words."""
    rows = [(n, split_fields(text)) for n, text in respaced(_decoded_lines(path)).items()]
    if all(len(row) == 1 or row[-1].isdecimal() for _, row in rows):  # a list may hold "##"
        return {row[0] for _, row in rows if not row[0].startswith(";;;")}
    rows = _without_comments(rows)
    if _has_signs_of_htk(rows):
        rows = _unquoted(rows, path)
    return {row[0] for _, row in rows if row[1:2] != ["[]"] or not PAUSES.issuperset(row[2:])}


def is_output(field: str) -> bool:
    return field.startswith("[") and field.endswith("]")


def _without_comments(rows: Rows) -> Rows:
    rows = [(line, _before_comment(row)) for line, row in rows if row and not _is_comment(row)]
    if not any(row[0] == "#" for _, row in rows):
        return rows
    # "#" may be a word: it is one where it is followed by phones that other words use.
    phones = {phone for _, row in rows if row[0] != "#" for phone in row[1:]}
    return [
        (line, row)
        for line, row in rows
        if row[0] != "#"
        or (row[1:] and all(p in phones or _is_fraction(p) or is_output(p) for p in row[1:]))
    ]


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith((";;", "##"))


def _before_comment(row: list[str]) -> list[str]:
    """No phone starts with #. Kaldi's #1 is left in, to be refused as a phone."""
    if "#" in "".join(row):
        for index, text in enumerate(row):
            if index and text[0] == "#" and not text[1:].isdecimal():
                return row[:index]
    return row


def _decoded_lines(path: Path) -> dict[int, str]:
    """CMU's and FAVE's are ASCII but for a word or two in a code page, which is not guessed."""
    try:
        return dict(read_lines(path))
    except InputError as error:
        lines = read_bytes(path).splitlines()
        kept = [line if _is_utf8(line) else b"" for line in lines]
        count = kept.count(b"") - lines.count(b"")
        if not 0 < count <= _MOST_UNDECODED * len(lines) or any(b"\0" in line for line in lines):
            raise
        log.warning("%s; until then %d such lines are left out", error, count)
    texts = compose(decode_text(b"\n".join(kept), path)).split("\n")
    return {line: text.strip() for line, text in enumerate(texts, 1) if text.strip()}


def _refuse_other_separators(rows: Rows, path: Path) -> None:
    """In a spreadsheet's `word,P1 P2`, the first phone would pass for the end of the word."""
    for separator in ",;":
        lines = [line for line, row in rows if separator in row[0][1:]]
        if len(lines) > max(1, _MOST_PUNCTUATED * len(rows)):
            cause = f'the words are followed by "{separator}"'
            raise InputError(f"{cause}; save the file with tabs or spaces instead", path, lines[0])


def _name_odd_spaces(rows: Rows, path: Path) -> None:
    if odd := [(line, row[0]) for line, row in rows if unseen_character(row[0])]:
        line, word = odd[0]
        cause = f'"{word}" is read as one word, though it holds {unseen_character(word)}'
        note = "%s:%d: %s (such words: %d); if a phone follows it, type a plain space"
        log.warning(note, path, line, cause, len(odd))


def _is_utf8(line: bytes) -> bool:
    return line.decode(errors="ignore").encode() == line


def _has_signs_of_htk(rows: Rows) -> bool:
    """An output symbol, a word that ends in a short pause, or a word quoted as only HTK needs."""
    has_pause = any(row[-1] == "sp" for _, row in rows)
    return any(
        (len(row) > 2 and (row[-1] == "sp" or is_output(row[1])))
        or row[-1] == "[]"
        or (has_pause and row[0][0] == row[0][-1] == '"')
        or (("\\" in row[0] or row[0][0] == '"') and _HTK_WORD.match(" ".join(row)))
        for _, row in rows
    )


def _unquoted(rows: Rows, path: Path) -> Rows:
    """If any quote is left open, as in P2FA's 'EM, then all quotes are letters."""
    marked = {line: text for line, row in rows if _MARKUP.search(text := " ".join(row))}
    is_quoted = all(map(_HTK_LINE.fullmatch, marked.values()))

    def names(line: int, row: list[str]) -> list[str]:
        if is_quoted:
            return split_names(marked[line], path, line)
        return [_ESCAPE.sub(lambda found: unescape(found[0], path, line), text) for text in row]

    rows = [(n, [*map(compose, names(n, row))] if n in marked else row) for n, row in rows]
    if empty := next((line for line, row in rows if not all(row)), None):
        raise InputError("a word or phone is empty; remove its quotes", path, empty)
    return rows


def _join_spaced_words(rows: Rows, lines: dict[int, str]) -> None:
    """Where a tab ends the word, as in MFA's files, the word may have a space in it."""
    heads = {line: lines[line].partition("\t")[0] for line, _ in rows if "\t" in lines[line]}
    spaced = {line for line, head in heads.items() if " " in head.rstrip()}
    # Most of the words of a Vietnamese dictionary have spaces.
    are_all_tabbed = len(spaced) < len(heads) == len(rows)
    if not spaced or not (are_all_tabbed or len(heads) - len(spaced) > len(rows) / 2):
        return
    phones = {field for line, row in rows if line not in spaced for field in row[1:]}
    phones.update(field for line in spaced for field in lines[line].partition("\t")[2].split())
    for line, row in rows:
        if line in spaced and row[: len(head := heads[line].split())] == head and row != head:
            second = head[1]
            if second not in phones and not is_output(second) and not _NUMBER.fullmatch(second):
                row[: len(head)] = [" ".join(head)]


def _take_outputs(rows: Rows, is_phone: Callable[[str], bool] | None) -> dict[int, str]:
    """Removes HTK's output symbols from the rows. Without others, a lone [noise] is a phone."""
    places = []
    for line, row in rows:
        place = 2 if len(row) > 2 and row[2][0] == "[" and _NUMBER.fullmatch(row[1]) else 1
        if len(row) > place and is_output(row[place]) and not (is_phone and is_phone(row[place])):
            places.append((line, row, place))
    if all(len(row) == place + 1 and row[place] != "[]" for _, row, place in places):
        return {}
    return {line: row.pop(place)[1:-1] for line, row, place in places}


def _is_fraction(field: str) -> bool:
    """A number that no phone is named as."""
    return not field.isdecimal() and bool(_NUMBER.fullmatch(field))


class _NumberColumns:
    """Tells numbers from phones that are digits, such as X-SAMPA's 2 and 9, or tones."""

    def __init__(
        self,
        rows: Rows,
        lines: dict[int, str],
        path: Path,
        is_phone: Callable[[str], bool] | None,
        is_htk: bool,
    ) -> None:
        self._path = path
        self._is_htk = is_htk
        self._least = _KALDIS_NUMBERS.get(path.name, 0)
        fields = set(chain.from_iterable(row[1:] for _, row in rows))
        self._numerals = set(filter(_NUMBER.fullmatch, fields))
        self._fractions = {n for n in self._numerals if _is_fraction(n)}
        if is_phone:
            self._digit_phones = set(filter(is_phone, self._numerals))
            self._fractions -= self._digit_phones
        else:
            self._digit_phones = self._evident_phones(rows)
        self._phones_are_known = is_phone is not None
        numbered = [(line, row) for line, row in rows if row[1:] and row[1] in self._numerals]
        has_letters = len(fields) > len(self._numerals)
        self._all_have_numbers = (
            len(numbered) == len(rows)
            and all(len(row) > 2 for _, row in rows)
            and (bool(self._fractions) or (has_letters and {row[1] for _, row in rows} == {"1"}))
        )
        tabbed = {n: found for n, _ in numbered if (found := _NUMBER_COLUMNS.fullmatch(lines[n]))}
        if not any(" " in found["phones"] for found in tabbed.values()):
            tabbed = {}  # the tabs may lie between phones too
        self._by_tabs = {n: 0 for n, _ in numbered if tabbed and "\t" in lines[n]}
        self._by_tabs |= {line: len(found[1].split()) for line, found in tabbed.items()}

    def _evident_phones(self, rows: Rows) -> set[str]:
        """Digits that stand where no probability can."""
        found: set[str] = set()
        if integers := self._numerals - self._fractions:
            for _, row in rows:
                found.update(row[1 + len(self._leading(row)) :], row[1:][-1:])
                if row[1:] and row[1] not in ("0", "1"):
                    found.add(row[1])
        return found & integers

    def _leading(self, row: list[str]) -> list[str]:
        return list(takewhile(self._numerals.__contains__, row[1:]))

    def count(self, row: list[str], line: int) -> int:
        """How many fields after the word are numbers: 0, 1 or 4."""
        if not self._least and (len(row) < 2 or row[1] not in self._numerals):
            return 0
        leading = self._leading(row)
        if len(leading) < self._least:
            expected = "a probability" if self._least == 1 else "four numbers"
            raise InputError(f"expected {expected} after the word; correct it", self._path, line)
        certain = [place for place, text in enumerate(leading, 1) if text in self._fractions]
        count = max(*certain, self._least, self._by_tabs.get(line, 0))
        if not self._by_tabs.get(line):
            if not count and not self._starts_with_probability(row, line):
                return 0
            are_four = len(leading) >= 4 and len(row) > 5 and count <= 4
            are_rounded = {"0", "1"}.difference(self._digit_phones).issuperset(leading[1:4])
            count = 4 if are_four and (count > 1 or are_rounded) else max(count, 1)
        if count not in (1, 4):
            cure = "give its probability alone, or with the three numbers for silence"
            raise InputError(f'"{row[0]}" has {count} numbers; {cure}', self._path, line)
        return count

    def _starts_with_probability(self, row: list[str], line: int) -> bool:
        """For a line whose first field after the word is a whole number."""
        first = row[1]
        is_phone = first in self._digit_phones
        if len(row) == 2 or (is_phone and (first not in ("0", "1") or line in self._by_tabs)):
            return False
        if self._all_have_numbers or self._is_htk:
            return True
        if not is_phone and (self._fractions or self._phones_are_known):
            return True
        if not self._fractions and (self._digit_phones or line in self._by_tabs):
            return False
        cause = f'the {first} after "{row[0]}" may be a probability or a phone'
        cure = f"write {first}.0 for a probability, or put 1.0 before a phone"
        raise InputError(f"{cause}; {cure}", self._path, line)


def _values(fields: Sequence[str], path: Path, line: int) -> tuple[float, ...]:
    if comma := next((text for text in fields if "," in text), None):
        raise InputError(f"{comma} has a comma; write {comma.replace(',', '.')}", path, line)
    numbers = tuple(map(float, fields))
    if path.name not in _KALDIS_NUMBERS:
        numbers = _without_extremes(numbers)
    if not 0 < numbers[0] <= 1:
        raise InputError(f"the probability is {fields[0]}; give one in (0, 1]", path, line)
    if len(numbers) > 1 and not (numbers[1] < 1 and 0 < min(numbers) <= max(numbers) < math.inf):
        expected = "a silence probability in (0, 1) and two factors above 0"
        raise InputError(f"expected {expected}; correct the line", path, line)
    return numbers


def _without_extremes(numbers: tuple[float, ...]) -> tuple[float, ...]:
    """A rounded 0 or 1 must forbid nothing, and zeros for silence stand for no estimate."""
    probability = numbers[0] or _LEAST_PROBABILITY
    if not any(numbers[1:]):
        return (probability,)
    _, silence, after_silence, after_word = numbers
    if silence in (0, 1):
        silence = abs(silence - _LEAST_PROBABILITY)
    return probability, silence, after_silence or 1.0, after_word or 1.0


def _check_phones(
    entries: list[DictEntry], is_phone: Callable[[str], bool] | None, path: Path
) -> None:
    phones = set(chain.from_iterable(entry.phones for entry in entries))
    odd = {phone for phone in phones if is_output(phone) or _is_fraction(phone)}
    odd = {phone for phone in odd if not (is_phone and is_phone(phone))}
    for entry in entries if odd else ():
        if len(entry.phones) > 1 and (found := odd.intersection(entry.phones)):
            cure = "after the word put its [output symbol], its numbers, then its phones"
            raise InputError(f"{min(found)} is among the phones; {cure}", path, entry.line)
