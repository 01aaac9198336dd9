"""All the files of a data directory in memory, to be filtered, renamed and written again."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pyhmm.corpus.data_dir import DataDir, write_data_dir
from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.text import read_lines, split_fields

UTTERANCE = "utterance"
SPEAKER = "speaker"
RECORDING = "recording"
_KEYED_BY = {
    UTTERANCE: re.compile(r"text|segments|feats\.scp|vad\.scp|utt2[\w-]+"),
    SPEAKER: re.compile(r"cmvn\.scp|spk2(?!utt$)[\w-]+"),
    RECORDING: re.compile(r"wav\.scp|reco2[\w-]+"),
}
_UNKEYED = ("frame_shift", "stm", "glm", "conf/*.conf")


def find_tables(path: Path) -> dict[str, str]:
    """The name of each keyed file but spk2utt, and what its keys are."""
    names = sorted(file.name for file in path.iterdir() if file.is_file())
    return {n: kind for kind, pattern in _KEYED_BY.items() for n in names if pattern.fullmatch(n)}


def _find_unkeyed(path: Path) -> list[str]:
    return [file.relative_to(path).as_posix() for name in _UNKEYED for file in path.glob(name)]


def _side(line: str) -> tuple[str, ...]:
    """The file and channel that it starts with. To sclite, a and A are one channel."""
    fields = split_fields(line)
    return (*fields[:1], *map(str.upper, fields[1:2]))


@dataclass(frozen=True)
class Tables:
    rows: dict[str, dict[str, str]]  # file name, key, the rest of the line
    kinds: dict[str, str]  # file name to UTTERANCE, SPEAKER or RECORDING
    unkeyed: dict[str, list[str]] = field(default_factory=dict)  # file name to lines

    @classmethod
    def read(cls, data: DataDir, extra_files: Sequence[str] = ()) -> "Tables":
        """`extra_files` are keyed by utterance."""
        extra = {name: UTTERANCE for name in extra_files if (data.path / name).exists()}
        kinds = extra | find_tables(data.path)
        unkeyed = {
            name: [line for _, line in read_lines(data.path / name)]
            for name in _find_unkeyed(data.path)
        }
        return cls({name: data.table(name) for name in kinds}, kinds, unkeyed)

    def key_of(self, utterance: str, kind: str) -> str:
        """The utterance's key in files of that kind, or "" if it has none."""
        if kind == SPEAKER:
            return self.rows["utt2spk"].get(utterance, "")
        if kind == RECORDING and "segments" in self.rows:
            return next(iter(split_fields(self.rows["segments"].get(utterance, ""))), "")
        return utterance

    def subset(self, utterances: Iterable[str]) -> "Tables":
        chosen = list(utterances)
        keys = {kind: {self.key_of(key, kind) for key in chosen} for kind in _KEYED_BY}
        rows = {
            name: {key: table[key] for key in keys[self.kinds[name]] if key in table}
            for name, table in self.rows.items()
        }
        unkeyed = dict(self.unkeyed)
        if "stm" in unkeyed:
            unkeyed["stm"] = self._stm_of(keys[RECORDING])
        return Tables(rows, self.kinds, unkeyed)

    def _stm_of(self, recordings: set[str]) -> list[str]:
        """The lines of their files, but for the channels that belong to other recordings."""
        table = self.rows.get("reco2file_and_channel", {})
        sides = {key: _side(value) for key, value in table.items()}
        kept = {sides[key] for key in recordings if key in sides}
        files = recordings | {file for side in kept for file in side[:1]}
        others = set(sides.values()) - kept
        return [
            line
            for line in self.unkeyed["stm"]
            if line[:2] == ";;" or (split_fields(line)[0] in files and _side(line) not in others)
        ]

    def incomplete(self) -> dict[str, list[str]]:
        """For each file that lacks some utterances, which they are."""
        utterances = sorted(self.rows["utt2spk"])
        keys = {kind: [self.key_of(key, kind) for key in utterances] for kind in _KEYED_BY}
        lacking = {
            name: [
                u
                for u, key in zip(utterances, keys[self.kinds[name]], strict=True)
                if key not in table
            ]
            for name, table in self.rows.items()
        }
        return {name: missing for name, missing in lacking.items() if missing}

    def renamed(self, utterances: Mapping[str, str], speakers: Mapping[str, str]) -> "Tables":
        """Where there are no segments, a recording is an utterance and is renamed with it."""
        names = {UTTERANCE: utterances, SPEAKER: speakers}
        names[RECORDING] = {} if "segments" in self.rows else utterances
        rows = {
            name: {names[self.kinds[name]].get(key, key): value for key, value in table.items()}
            for name, table in self.rows.items()
        }
        rows["utt2spk"] = {key: speakers[speaker] for key, speaker in rows["utt2spk"].items()}
        return replace(self, rows=rows)

    def with_table(self, name: str, table: dict[str, str]) -> "Tables":
        """With one more file that is keyed by utterance."""
        return Tables(self.rows | {name: table}, self.kinds | {name: UTTERANCE}, self.unkeyed)

    def write(self, path: Path) -> DataDir:
        """Also removes the tables that an earlier data directory left there."""
        if not self.rows["utt2spk"]:
            raise InputError("no utterances would be left; check the selection", path)
        path.mkdir(parents=True, exist_ok=True)
        for name in {*find_tables(path), *_find_unkeyed(path)} - {*self.rows, *self.unkeyed}:
            (path / name).unlink()
        for name, lines in self.unkeyed.items():
            write_lines(path / name, lines)
        return write_data_dir(path, self.rows)
