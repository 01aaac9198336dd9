"""Whether the numbers that start a file's lines are times or spoken words, by all of its lines."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pyhmm.errors import InputError

Line = tuple[int, str]  # its number and text
Knows = Callable[[str], object]  # true of a word that the lexicon has

PAUSE = re.compile(
    r"sil[be]?|sp|pau|[h#]#|#|!?SENT[-_](START|END)|!(ENTER|EXIT|SIL)|<(/?s|sil|eps|p:)>", re.I
)

_TIME = r"(?:\d\d?:){0,2}(?:\d{1,20}(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d\d?)?"
_GAP = r"(?:\s*;\s*|\s+|$)"
_START = re.compile(rf"({_TIME}){_GAP}(.*)", re.I)
_SPAN = re.compile(rf"({_TIME}){_GAP}({_TIME}){_GAP}(.*)", re.I)
_COMMA_SEPARATED = re.compile(r"([\d.]+), ?([\d.]+), ?(.*)")
_QUOTED_TIMES = re.compile(rf'^"({_TIME})"[\t,;]"({_TIME})"[\t,;]')  # as spreadsheets save them
_COLOURED = re.compile(rf"({_TIME})\s+(-?\d{{1,3}})(?:\s+|$)(.*)", re.I)
_FREQUENCIES = re.compile(r"\\\s+[-\d.,]+\s+[-\d.,]+")  # Audacity's, below a label
_CUE = re.compile(r"(?:\d+:){1,2}\d+[.,]\d+ *--> *(?:\d+:){1,2}\d+[.,]\d+.*")
_CUE_MARKUP = re.compile(r"</?[biucv](?:[ .][^<>]*)?>|</?font[^<>]*>|<[\d:.]+>|\{\\[^{}]*\}")
_LATE_SPAN = re.compile(r"[\s,;](\d+\.\d+|0)[\s,;]+(\d+\.\d+)(?:[\s,;]|$)")
_NEVER_SPOKEN = re.compile(r"\d{6}|[.,]\d{4}|\.\d{3}|:.*[:.,]|e", re.I)
_LONGEST_SPOKEN = 9999  # years are said; five digits are more often samples
_CURE = 'if they are spoken, spell them out or quote them, as "11"'


class _Row(NamedTuple):
    line: int
    times: tuple[str, ...]  # as written: a start, and perhaps an end
    label: str

    @property
    def start(self) -> float:
        return _value(self.times[0])

    @property
    def end(self) -> float:
        return _value(self.times[-1])


def without_times(lines: Sequence[Line], path: Path, knows: Knows) -> list[Line] | None:
    """The label on each line, or None if the lines have no times."""
    if (labels := _xlabel(lines, path)) is not None:
        return labels
    if any(_CUE.fullmatch(text) for _, text in lines):
        return _subtitles(lines)
    lines = [line for line in lines if not _FREQUENCIES.fullmatch(line[1])]
    lines = [(number, _QUOTED_TIMES.sub(r"\1\t\2\t", text)) for number, text in lines]
    commas = [(number, _COMMA_SEPARATED.fullmatch(text)) for number, text in lines]
    if all(match for _, match in commas):
        lines = [(number, " ".join(match.groups())) for number, match in commas if match]
    has_tabs = all("\t" in text for _, text in lines)
    spans = _rows(_SPAN, lines)
    is_unlabelled = not any(row.label for row in spans)
    if is_unlabelled and len(spans) == len(lines) and _are_joined(spans) and _from_a_clock(spans):
        raise InputError("there are times but no labels; add the words", path, spans[0].line)
    if is_unlabelled or 2 * sum(r.start > r.end for r in spans) > len(spans):
        spans = []
    for rows in (spans, _rows(_START, lines)):
        if 2 * len(rows) < len(lines) or not any(row.label for row in rows):
            continue
        if len(rows) == len(lines) and _are_times(rows, has_tabs, path, knows):
            return [(row.line, row.label) for row in rows]
        if len(rows) > 1 and _run_on(rows) and (_from_a_clock(rows) or _are_joined(rows)):
            return _partly_timed(lines, rows, path)
    _refuse_other_layouts(lines, path)
    return None


def _subtitles(lines: Sequence[Line]) -> list[Line]:
    """SubRip and WebVTT, without their times, counters, notes and markup."""
    cues = [place for place, (_, text) in enumerate(lines) if _CUE.fullmatch(text)]
    unspoken = set(cues)
    if lines[0][1].startswith("WEBVTT"):  # a cue's words end at a blank line
        is_in_cue = False
        for place, (number, _) in enumerate(lines):
            is_in_cue = place in unspoken or (is_in_cue and number == lines[place - 1][0] + 1)
            if not is_in_cue:
                unspoken.add(place)
    elif cues[0] and lines[cues[0] - 1][1].isdecimal():
        unspoken.update(place - 1 for place in cues if lines[place - 1][1].isdecimal())
    spoken = (line for place, line in enumerate(lines) if place not in unspoken)
    return [(number, _CUE_MARKUP.sub("", text).strip()) for number, text in spoken]


def _refuse_other_layouts(lines: Sequence[Line], path: Path) -> None:
    """The times and names of a TextGrid, a CTM file or a table from ELAN are no words."""
    cure = "keep only the words, or write START END WORD on each line"
    if lines and lines[0][1].startswith('File type = "ooTextFile'):
        raise InputError(f"this is a file of Praat's; {cure}", path, lines[0][0])
    spans = [(number, found) for number, text in lines if (found := _LATE_SPAN.search(text))]
    starts = [float(found[1]) for _, found in spans]
    if len(spans) > max(2, len(lines) / 2) and starts == sorted(starts):
        raise InputError(f"the lines have times, but not at their start; {cure}", path, spans[0][0])


def _xlabel(lines: Sequence[Line], path: Path) -> list[Line] | None:
    """ESPS and Festival: a header up to "#", then an end time, a colour and a label on a line."""
    start = next((place + 1 for place, (_, text) in enumerate(lines) if text == "#"), 0)
    rows = _rows(_COLOURED, lines[start:])
    if not rows or not any(_has_fraction(row.times[0]) for row in rows):
        return None
    if not start:
        has_one_colour = len({row.times[1] for row in rows}) == 1
        is_ordered = all(a.start < b.start for a, b in pairwise(rows))
        if not (len(rows) == len(lines) > 1 and has_one_colour and is_ordered):
            return None
    if faulty := [number for number, text in lines[start:] if not _COLOURED.fullmatch(text)]:
        raise InputError("expected a time, a colour and a label; correct the line", path, faulty[0])
    declared = [text.split()[-1] for _, text in lines[:start] if text.startswith("separator")]
    separator = declared[0] if declared else ";"
    return [(row.line, row.label.partition(separator)[0].strip()) for row in rows]


def _rows(pattern: re.Pattern[str], lines: Sequence[Line]) -> list[_Row]:
    matches = ((number, pattern.fullmatch(text)) for number, text in lines)
    return [_Row(number, m.groups()[:-1], m.groups()[-1]) for number, m in matches if m]


def _are_times(rows: Sequence[_Row], has_tabs: bool, path: Path, knows: Knows) -> bool:
    written = [time for row in rows for time in row.times]
    if len(written) == 1:
        return False
    are_known = all(map(knows, written))
    if not _run_on(rows):
        is_odd = _from_a_clock(rows) or all(map(_has_fraction, written))
        if is_odd and not are_known and len(rows[0].times) == 2:
            message = f"the times run backwards; put the labels in order or, {_CURE}"
            raise InputError(message, path, _first_out_of_order(rows))
        return False
    if _from_a_clock(rows) and not are_known:
        return True
    has_words = any(row.label and not row.label[0].isdigit() for row in rows)
    are_spans = len(rows[0].times) == 2
    if any(PAUSE.fullmatch(row.label) for row in rows):
        return True
    if has_words and are_spans and (has_tabs or _are_joined(rows)):
        return True
    if are_known and not _are_joined(rows):
        return False
    is_odd = any(map(_has_fraction, written)) or rows[-1].end > _LONGEST_SPOKEN
    is_long = len(rows) > 2
    if not are_known:
        if is_odd and (has_tabs or is_long or _are_joined(rows)):
            return True
        if are_spans and (all(map(_has_fraction, written)) or (is_long and has_words)):
            return True
        if is_long and _are_joined(rows):
            return True
    are_apart = all(a.end <= b.start for a, b in pairwise(rows))
    if is_odd or _are_joined(rows) or (are_spans and has_words and are_apart and len(rows) > 1):
        message = f"{' '.join(rows[0].times)} may be times or words; remove any times or, {_CURE}"
        raise InputError(message, path, rows[0].line)
    return False


def _partly_timed(lines: Sequence[Line], rows: Sequence[_Row], path: Path) -> list[Line]:
    """HTK lets any label go without its times."""
    labels = {row.line: row.label for row in rows}
    for number, text in lines:
        if number not in labels and len(text.split()) > 1:
            message = "this line lacks the times that the others have; add them or remove it"
            raise InputError(message, path, number)
    return [(number, labels.get(number, text)) for number, text in lines]


def _first_out_of_order(rows: Sequence[_Row]) -> int | None:
    """Labels may overlap, as TIMIT's words do."""
    backwards = [row.line for row in rows if row.end < row.start]
    backwards += [row.line for before, row in pairwise(rows) if row.start < before.start]
    return min(backwards, default=None)


def _run_on(rows: Sequence[_Row]) -> bool:
    is_point = len(rows) == 1 and _has_fraction(rows[0].times[0])
    return _first_out_of_order(rows) is None and (is_point or rows[-1].end > rows[0].start)


def _are_joined(rows: Sequence[_Row]) -> bool:
    """Whether most labels start where the one before ends."""
    joins = sum(before.start < before.end == row.start for before, row in pairwise(rows))
    return 2 * joins >= len(rows) > 0


def _from_a_clock(rows: Sequence[_Row]) -> bool:
    """Whether the numbers are such as programs write and people do not say."""
    written = [time for row in rows for time in row.times]
    if any(map(_NEVER_SPOKEN.search, written)):
        return True
    return rows[0].start == 0 and (rows[-1].end >= 1000 or any(map(_has_fraction, written)))


def _has_fraction(time: str) -> bool:
    return "." in time or "," in time


def _value(time: str) -> float:
    parts = reversed(time.replace(",", ".").split(":"))
    return sum(float(part) * 60.0**place for place, part in enumerate(parts))
