"""Kaldi's data directories."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pyhmm.corpus.lexicon import require_same_case
from pyhmm.corpus.lists import split_evenly, split_groups
from pyhmm.corpus.vocabulary import words_beside
from pyhmm.errors import InputError
from pyhmm.files import require_file, write_lines
from pyhmm.formats.keyed import Entry, read_keyed
from pyhmm.formats.spacing import plain_spaces, separate_words, unseen_character
from pyhmm.formats.text import legacy_encoding, split_fields, use_encoding

_TAG_FILE = re.compile(r"(?:utt|spk)2([\w-]+)")
_NOT_TAGS = frozenset({"spk", "utt", "dur", "num_frames", "uniq", "warp"})
_UNWRITABLE = re.compile(r"[\r\n\ud800-\udfff]")  # what follows a break might read as a pipe
_FIX = "add it, or run utils/fix_data_dir.sh"


@dataclass(frozen=True)
class Segment:
    """A stretch of a recording, in seconds. An end of -1 is the end of the recording."""

    recording: str
    start: float
    end: float
    channel: int | None = None

    @classmethod
    def parse(cls, entry: Entry, path: Path) -> "Segment":
        try:
            recording, start, end, *rest = split_fields(entry.value)
            (channel,) = map(_channel_number, rest) if rest else [None]
            segment = cls(recording, float(start), float(end), channel)
        except ValueError:
            message = "not a segment; write UTTERANCE RECORDING START END"
            raise InputError(message, path, entry.line) from None
        if not 0 <= segment.start < (math.inf if segment.end == -1 else segment.end):
            message = f"a segment cannot run from {start} to {end}; correct the times"
            raise InputError(message, path, entry.line)
        return segment


def _channel_number(name: str) -> int:
    """From 0, as Kaldi counts, or NIST's A and B."""
    return "AB".index(name.upper()) if name in ("A", "B", "a", "b") else int(name)


@dataclass(frozen=True, eq=False)
class DataDir:
    """The utterances are those of utt2spk. Other files are read when they are asked for."""

    path: Path
    utterances: list[str]  # in C-locale order, which for UTF-8 is that of code points
    speaker_of: dict[str, str]

    @classmethod
    def read(cls, path: Path | str) -> "DataDir":
        file = require_file(Path(path) / "utt2spk", "give a data directory")
        entries = read_table_entries(file)
        for entry in entries.values():
            if len(split_fields(entry.value)) != 1:
                raise InputError("expected two fields; write UTTERANCE SPEAKER", file, entry.line)
        if not entries:
            raise InputError("there are no utterances; list them with their speakers", file)
        speaker_of = {key: entries[key].value for key in sorted(entries)}
        return cls(Path(path), list(speaker_of), speaker_of)

    def portable(self) -> tuple[Path, str]:
        """With the encoding, since a cluster's launcher does not pass the environment on."""
        return self.path, legacy_encoding()

    @classmethod
    def restore(cls, path: Path, encoding: str) -> "DataDir":
        use_encoding(encoding)
        return cls.read(path)

    @cached_property
    def utterances_of(self) -> dict[str, list[str]]:
        return group_by_speaker(self.speaker_of)

    @cached_property
    def segments(self) -> dict[str, Segment] | None:
        file = self.path / "segments"
        if not file.exists():
            return None
        entries = read_table_entries(file)
        segments = {key: Segment.parse(entry, file) for key, entry in entries.items()}
        if missing := [key for key in self.utterances if key not in segments]:
            raise InputError(f'"{missing[0]}" has no segment; {_FIX}', file)
        return {key: segments[key] for key in self.utterances}

    def table(self, name: str) -> dict[str, str]:
        """The file of that name, as key to the rest of the line."""
        return {key: entry.value for key, entry in read_table_entries(self.path / name).items()}

    def transcripts(self, known: Collection[str] | None = None) -> dict[str, list[str]]:
        """The words of each utterance that has a line in `text`, as a reader parts them.

        Those in `known` stay whole. By default they are the words of the lexicons nearby.
        """
        text = {key: self._text[key].value for key in self.utterances if key in self._text}
        if known is None:
            known = words_beside(self.path, text.values())
        return {key: separate_words(line, known) for key, line in text.items()}

    def require_case_of(self, words: Collection[str]) -> None:
        """Refuse transcripts that spell a lexicon's words in another letter case."""
        lines = {self.transcript_line(key): said for key, said in self.transcripts(words).items()}
        require_same_case(lines, words, self.path / "text")

    def transcript_line(self, utterance: str) -> int:
        return self._text[utterance].line

    @cached_property
    def _text(self) -> dict[str, Entry]:
        return read_keyed(require_file(self.path / "text", "write the transcripts there"))

    def tag_names(self) -> list[str]:
        matches = (_TAG_FILE.fullmatch(file.name) for file in self.path.iterdir())
        return sorted({match[1] for match in matches if match} - _NOT_TAGS)

    def tag(self, name: str) -> dict[str, str]:
        """Each utterance's value, from utt2NAME or else spk2NAME."""
        by_utterance = (self.path / f"utt2{name}").exists()
        file = f"utt2{name}" if by_utterance else f"spk2{name}"
        if not (self.path / file).exists():
            known = ", ".join(self.tag_names()) or "none"
            raise InputError(f"no utt2{name} or spk2{name}; the tags here are: {known}", self.path)
        table = self.table(file)
        values = {}
        for utterance, speaker in self.speaker_of.items():
            key = utterance if by_utterance else speaker
            if not table.get(key):
                raise InputError(f'"{key}" has no value; {_FIX}', self.path / file)
            values[utterance] = " ".join(split_fields(table[key]))
        return values

    def split(self, jobs: int) -> list[list[str]]:
        """The utterances of each job, as Kaldi's split_data.sh deals them out.

        With more jobs than speakers, speakers are divided; with more than utterances, the last
        jobs are empty.
        """
        speakers = list(self.utterances_of.values())
        if jobs > len(speakers):
            return split_evenly(self.utterances, jobs)
        return [sorted(part) for part in split_groups(speakers, jobs)]


def read_table_entries(path: Path) -> dict[str, Entry]:
    return {key: with_plain_value(entry, path) for key, entry in read_keyed(path).items()}


def with_plain_value(entry: Entry, path: Path) -> Entry:
    """With ASCII spaces, except in a path, and in a transcript, where the lexicon has a say."""
    if path.suffix == ".scp" or path.name == "text" or not unseen_character(entry.value):
        return entry
    return entry._replace(value=" ".join(split_fields(plain_spaces(entry.value))))


def group_by_speaker(speaker_of: Mapping[str, str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for utterance in sorted(speaker_of):
        groups.setdefault(speaker_of[utterance], []).append(utterance)
    return groups


def table_lines(table: Mapping[str, object]) -> list[str]:
    return [f"{key} {table[key]}".rstrip(" ") for key in sorted(table)]


def write_table(path: Path, table: Mapping[str, object]) -> None:
    lines = table_lines(table)
    if unfit := next(filter(_UNWRITABLE.search, lines), None):
        cause = f"{unfit[-100:]!a} has a line break or a name that is not UTF-8"
        raise InputError(f"{cause}; rename the file or folder", path)
    write_lines(path, lines)


def write_data_dir(path: Path, tables: Mapping[str, Mapping[str, str]]) -> DataDir:
    """Write each table, such as "text" or "wav.scp", sorted. spk2utt comes from "utt2spk"."""
    groups = group_by_speaker(tables["utt2spk"])
    spk2utt = {speaker: " ".join(group) for speaker, group in groups.items()}
    for name, table in {**tables, "spk2utt": spk2utt}.items():
        write_table(path / name, table)
    return DataDir.read(path)
