"""HTK's script files, which its programs take with -S: `[logical=]physical[[first,last]]`."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.text import read_lines

_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""", re.ASCII)
_ENTRY = re.compile(r"(?:([^=\[]+)=)?([^=\[]+)(?:\[([0-9]{1,12}),([0-9]{1,12})\])?")


@dataclass(frozen=True)
class ScriptEntry:
    logical: str  # the name by which labels are found
    physical: Path
    frames: range | None  # None for the whole file
    line: int

    @property
    def utterance(self) -> str:
        """The logical name without its folder and extension."""
        return unicodedata.normalize("NFC", Path(self.logical).stem)


def read_script(path: Path) -> list[ScriptEntry]:
    entries = []
    for number, line in read_lines(path, compose=False):
        for double, single, bare in _WORD.findall(line):
            if bare.startswith(("'", '"')):
                raise InputError("a quote is left open; close it", path, number)
            entries.append(_parse_entry(double or single or bare, path, number))
    return entries


def script_word(file: Path) -> str:
    """A file's name as a script holds it. Scripts have quotes, but no escapes."""
    name = str(file)
    if re.fullmatch(r"""[^\s"'=\[][^\s=\[]*""", name):
        return name
    if re.search(r"[=\[\r\n]", name) or ('"' in name and "'" in name):
        problem = "HTK cannot read a name with =, [, a line end or both kinds of quote"
        raise InputError(f"{problem}; choose another", file)
    return f"'{name}'" if '"' in name else f'"{name}"'


def _parse_entry(word: str, path: Path, line: int) -> ScriptEntry:
    if not (match := _ENTRY.fullmatch(word)):
        cure = "write FILE, or NAME=FILE[FIRST,LAST]"
        raise InputError(f'cannot read "{word[:60]}"; {cure}', path, line)
    logical, physical, first, last = match.groups()
    frames = None if first is None else range(int(first), int(last) + 1)
    if frames is not None and not frames:
        raise InputError(f"frame {last} comes before frame {first}; correct the range", path, line)
    return ScriptEntry(logical or physical, Path(physical), frames, line)
