"""Reading, writing and filtering files whose lines are an utterance and its words."""

import logging
import os
import subprocess
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path

from pyhmm.corpus.vocabulary import words_beside
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.specifiers import READ_OPTIONS, Specifier, read_input
from pyhmm.formats.keyed import Entry, split_entries, with_plain_key
from pyhmm.formats.spacing import misread_fields, separate_words
from pyhmm.formats.text import decode_text, split_fields
from pyhmm.scoring.counts import Transcripts, Words

log = logging.getLogger(__name__)


def read_transcripts(source: str | Path, known: Collection[str] | None = None) -> dict[str, Words]:
    """From a file, or from an `ark:` rspecifier of text, with words parted as a reader parts them.

    Those in `known` stay whole. By default they are the words of the lexicons nearby.
    """
    return read_together([source], known)[0]


def read_together(
    sources: Sequence[str | Path], known: Collection[str] | None = None
) -> list[dict[str, Words]]:
    """Files that are to be compared, all parted by the lexicons near the first."""
    targets = [_target(source) for source in sources]
    files = [_entries(read_input(target)[:], target) for target in targets]
    if known is None:
        lines = (entry.value for entries in files for entry in entries)
        known = words_beside(Path(targets[0]).parent, lines)
    for entries, target in zip(files, targets, strict=True):
        if odd := [(e.line, field) for e in entries for field in misread_fields(e.value, known)]:
            line, field = odd[0]
            note = "%s:%d: %a, one word to Kaldi, is read as %s; such words in the file: %d"
            log.warning(note, target, line, field, separate_words(field, known), len(odd))
    return [
        _parse(entries, target, lambda text: separate_words(text, known))
        for entries, target in zip(files, targets, strict=True)
    ]


def read_scored(path: Path) -> dict[str, Words]:
    """A file that scoring wrote, whose words have been parted already."""
    return _parse(_entries(read_input(path)[:], path), path)


def _target(source: str | Path) -> str | Path:
    if isinstance(source, str) and source.startswith(("ark:", "ark,", "scp:", "scp,")):
        specifier = Specifier.parse(source, READ_OPTIONS)
        if specifier.kinds != ("ark",):
            raise InputError(f'"{source}" is a script file; give the transcripts as ark:FILE')
        return specifier.target
    return source if source == "-" else Path(source)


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
    name = f"the output of {program}"
    return _parse(_entries(result.stdout, name), name)


def some_of(keys: Iterable[str], most: int = 3) -> str:
    """A few utterances, for a message."""
    listed = list(keys)
    return ", ".join(listed[:most]) + (", ..." if len(listed) > most else "")


def _entries(data: bytes, name: str | Path) -> list[Entry]:
    text = unicodedata.normalize("NFC", decode_text(data, name))
    return [with_plain_key(entry) for entry in split_entries(text)]


def _parse(
    entries: Iterable[Entry], name: str | Path, split: Callable[[str], list[str]] = split_fields
) -> dict[str, Words]:
    transcripts: dict[str, Words] = {}
    for line, key, value in entries:
        words = tuple(split(value))
        if transcripts.setdefault(key, words) != words:
            raise InputError(f'"{key}" has two transcripts; remove one', name, line)
    return transcripts
