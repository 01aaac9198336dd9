"""Reading, writing and filtering files whose lines are an utterance and its words."""

import os
import subprocess
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.specifiers import READ_OPTIONS, Specifier, read_input
from pyhmm.formats.keyed import split_entries
from pyhmm.formats.text import decode_text, split_fields
from pyhmm.scoring.counts import Transcripts, Words


def read_transcripts(source: str | Path) -> dict[str, Words]:
    """From a file, or from an `ark:` rspecifier of text."""
    if isinstance(source, str) and source.startswith(("ark:", "ark,", "scp:", "scp,")):
        specifier = Specifier.parse(source, READ_OPTIONS)
        if specifier.kinds != ("ark",):
            raise InputError(f'"{source}" is a script file; give the transcripts as ark:FILE')
        source = specifier.target
    elif source != "-":
        source = Path(source)
    return _parse(read_input(source)[:], source)


def transcript_lines(transcripts: Transcripts) -> Iterator[str]:
    return (" ".join((key, *words)) for key, words in transcripts.items())


def find_filter(side: str) -> Path | None:
    """The recipe's program that normalises the "ref" or the "hyp" side, if it has one."""
    programs = (Path(f"local/wer_{name}_filter") for name in (side, "output"))
    return next((path for path in programs if os.access(path, os.X_OK)), None)


def apply_filter(program: Path | None, transcripts: Transcripts) -> Transcripts:
    if program is None:
        return transcripts
    text = "".join(f"{line}\n" for line in transcript_lines(transcripts)).encode()
    result = subprocess.run([program], input=text, stdout=subprocess.PIPE, check=False)
    if result.returncode:
        raise InputError(f"ended with status {result.returncode}; try it by hand", program)
    return _parse(result.stdout, f"the output of {program}")


def some_of(keys: Iterable[str], most: int = 3) -> str:
    """A few utterances, for a message."""
    listed = list(keys)
    return ", ".join(listed[:most]) + (", ..." if len(listed) > most else "")


def _parse(data: bytes, name: str | Path) -> dict[str, Words]:
    transcripts: dict[str, Words] = {}
    for line, key, value in split_entries(unicodedata.normalize("NFC", decode_text(data, name))):
        words = tuple(split_fields(value))
        if transcripts.setdefault(key, words) != words:
            raise InputError(f'"{key}" has two transcripts; remove one', name, line)
    return transcripts
