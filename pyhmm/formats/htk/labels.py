"""HTK's label files, and master label files (MLFs), which hold many of them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.htk.names import NAME, compose, escape, quote, split_names
from pyhmm.formats.label_times import Line
from pyhmm.formats.text import read_lines

TICKS_PER_SECOND = 10_000_000

_HEADER = "#!MLF!#"
_END = "."
_OR = "///"
_TOKEN = re.compile(rf"{NAME}|\S+", re.ASCII)
_NUMBER = re.compile(r"[-+]?\d{1,99}(?:\.\d+)?(?:[eE][-+]?\d{1,2})?", re.A)
_PATTERN = re.compile(r"""(["'])(.+?)\1(?:\s*([-=]>).*)?""")


@dataclass(frozen=True)
class Label:
    """One line. Times are in units of 100 ns."""

    name: str
    start: int | None = None
    end: int | None = None
    score: float | None = None
    auxiliary: tuple[tuple[str, float | None], ...] = ()  # higher levels that begin here


@dataclass(frozen=True)
class Entry:
    """The transcription of the files that match a pattern, such as `*/name.lab`."""

    pattern: str
    labels: Sequence[Label]
    alternatives: Sequence[Sequence[Label]] = ()  # the rest of an N-best list

    @property
    def name(self) -> str:
        """Without folder and extension."""
        return PurePosixPath(self.pattern).stem


@dataclass(frozen=True)
class _Layout:
    """What the lines of an entry show together, where one alone could be read in two ways."""

    num_times: int  # at most
    has_scores: bool


def read_mlf(path: Path) -> list[Entry]:
    lines = list(read_lines(path))
    if not is_mlf(lines):
        raise InputError(f"the first line is not {_HEADER}; give a master label file", path)
    return [_entry(pattern, body, path) for pattern, body in mlf_sections(lines, path)]


def is_mlf(lines: Sequence[Line]) -> bool:
    return bool(lines) and lines[0][1] == _HEADER


def read_labels(path: Path) -> list[Entry]:
    """The entries of an MLF, or the one entry that a label file is."""
    lines = list(read_lines(path))
    if is_mlf(lines):
        return read_mlf(path)
    if lines and lines[-1][1] == _END:
        lines.pop()
    return [_entry(path.as_posix(), lines, path)]


def write_mlf(path: Path, entries: Iterable[Entry]) -> None:
    def lines() -> Iterator[str]:
        yield _HEADER
        for entry in entries:
            yield from (f'"{entry.pattern}"', *_lines(entry), _END)

    write_lines(path, lines())


def write_label_file(path: Path, entry: Entry) -> None:
    write_lines(path, _lines(entry))


def mlf_sections(mlf: Iterable[Line], path: Path) -> Iterator[tuple[str, list[Line]]]:
    """The pattern and the lines of each entry."""
    lines = iter(mlf)
    for first, heading in lines:
        if heading == _HEADER:  # files joined with cat
            continue
        if (match := _PATTERN.fullmatch(heading)) is None:
            raise InputError('expected a pattern such as "*/name.lab"; add it', path, first)
        if match[3]:
            cure = "give the label files themselves"
            raise InputError(f"redirection with {match[3]} is not supported; {cure}", path, first)
        body = []
        for number, line in lines:
            if line == _END:
                break
            if line.startswith('"') and line.endswith(('.lab"', '.rec"')):
                raise InputError('a new entry starts too soon; add a "." above', path, number)
            body.append((number, line))
        else:
            raise InputError('this entry has no "." line; is the file truncated?', path, first)
        yield match[2], body


def _entry(pattern: str, lines: Sequence[Line], path: Path) -> Entry:
    lists: list[list[Label]] = [[]]
    layout = _layout([_TOKEN.findall(line) for _, line in lines if line != _OR])
    for number, line in lines:
        if line == _OR:
            lists.append([])
        else:
            lists[-1].append(_label(line, layout, path, number))
    return Entry(pattern, lists[0], tuple(lists[1:]))


def _layout(rows: Sequence[Sequence[str]]) -> _Layout:
    numbers = [[bool(_NUMBER.fullmatch(token)) for token in row] for row in rows]
    are_pairs = len(rows) > 1 and all(len(row) == 2 and row[0] for row in numbers)
    are_spans = are_pairs and all(map(all, numbers)) and all(float(a) <= float(b) for a, b in rows)
    after_names = [
        [token for place, token in enumerate(row) if kinds[place] and not all(kinds[:place])]
        for row, kinds in zip(rows, numbers, strict=True)
    ]
    are_whole = all(number.isdecimal() for row in after_names for number in row)
    are_words = are_whole and any(after_names) and not all(after_names)
    return _Layout(num_times=1 if are_pairs and not are_spans else 2, has_scores=not are_words)


def _label(line: str, layout: _Layout, path: Path, number: int) -> Label:
    """[start [end]] name [score] {name [score]}

    HTK writes a name such as 7 without quotes, so a number that can be nothing else is a name.
    """
    tokens = _TOKEN.findall(line)
    times: list[int] = []
    levels: list[tuple[str, float | None]] = []
    is_untimed = len(tokens) == 1 or bool(tokens[1][0] == "-" and _NUMBER.fullmatch(tokens[1]))
    num_times = 0 if is_untimed else layout.num_times
    for token in tokens:
        is_number = _NUMBER.fullmatch(token)
        if is_number and not levels and len(times) < num_times:
            times.append(int(token) if token.isdecimal() else round(float(token)))
        elif is_number and layout.has_scores and levels and levels[-1][1] is None:
            levels[-1] = levels[-1][0], float(token)
        else:
            levels.append((compose(split_names(token, path, number)[0]), None))
    if not levels:
        raise InputError("expected a label after the times; add it", path, number)
    (name, score), *auxiliary = levels
    start = times[0] if times else None
    end = times[1] if len(times) > 1 else None
    return Label(name, start, end, score, tuple(auxiliary))


def _lines(entry: Entry) -> Iterator[str]:
    yield from map(_line, entry.labels)
    for labels in entry.alternatives:
        yield from (_OR, *map(_line, labels))


def _line(label: Label) -> str:
    fields = [str(time) for time in (label.start, label.end) if time is not None]
    for name, score in ((label.name, label.score), *label.auxiliary):
        fields.append(quote(name) if name[:1] in "0123456789+-./" else escape(name))
        if score is not None:
            fields.append(f"{score:.6f}")
    return " ".join(fields)
