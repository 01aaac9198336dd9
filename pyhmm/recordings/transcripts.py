"""What was said in a recording, from plain text or from a label file."""

from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.htk.labels import is_mlf, mlf_sections
from pyhmm.formats.label_files import label_levels
from pyhmm.formats.label_times import PAUSE, Knows, Line
from pyhmm.formats.spacing import plain_spaces
from pyhmm.formats.text import read_lines, read_text

_HTK_SUFFIXES = (".lab", ".rec", ".mlf")


def read_transcript_file(path: Path, knows: Knows = lambda _: False) -> str:
    """The text without any times, scores, phones and pauses.

    `knows` tells whether the lexicon has a word, which settles what the file leaves open.
    """
    lines = [(number, _plain_gaps(text)) for number, text in read_lines(path)]
    is_htk = path.suffix.lower() in _HTK_SUFFIXES or is_mlf(lines)
    body = _only_section(lines, path) if is_mlf(lines) else lines
    levels = label_levels(body, path, is_htk=is_htk, knows=knows)
    if levels is None:
        return "\n".join(text for _, text in body) if is_mlf(lines) else read_text(path)
    # Festival's pause is a word in Portuguese.
    words = (w for w in levels[-1] if not PAUSE.fullmatch(w) or (w.lower() == "pau" and knows(w)))
    return " ".join(words)


def _plain_gaps(line: str) -> str:
    """With ASCII spaces around the numbers that start the line. The speller sees to the rest."""
    end = next((place for place, letter in enumerate(line) if letter.isalpha()), len(line))
    return plain_spaces(line[:end]) + line[end:]


def _only_section(lines: list[Line], path: Path) -> list[Line]:
    sections = list(mlf_sections(lines, path))
    if len(sections) > 1:
        sections = [section for section in sections if Path(section[0]).stem == path.stem]
    if len(sections) != 1:
        message = f'no one entry is for "{path.stem}"; keep only that of this recording'
        raise InputError(message, path, lines[0][0])
    return sections[0][1]
