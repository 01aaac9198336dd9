"""Utterances as records, for code that makes data directories."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.tables import UTTERANCE, Tables
from pyhmm.errors import InputError


@dataclass(frozen=True)
class Utterance:
    id: str
    speaker: str
    wav: Path | None  # a file that holds this utterance alone, once there is one
    words: Sequence[str] | None
    tags: Mapping[str, str] = field(default_factory=dict)


def utterances_in(data: DataDir) -> list[Utterance]:
    """Without their audio, which may be a pipe or part of a recording."""
    text = data.transcripts() if (data.path / "text").exists() else {}
    tags = {name: data.tag(name) for name in data.tag_names()}
    return [
        Utterance(key, speaker, None, text.get(key), {name: tags[name][key] for name in tags})
        for key, speaker in data.speaker_of.items()
    ]


def write_utterances(path: Path, utterances: Sequence[Utterance]) -> None:
    if not utterances:
        raise InputError("no utterances fall into this set; give more speech", path)
    key, count = Counter(u.id for u in utterances).most_common(1)[0]
    if count > 1:
        raise InputError(f'{count} utterances would be called "{key}"; rename them', path)
    tables = {
        "wav.scp": {u.id: str(u.wav.absolute()) for u in utterances if u.wav},
        "text": {u.id: " ".join(u.words) for u in utterances if u.words is not None},
        "utt2spk": {u.id: u.speaker for u in utterances},
    }
    for name in utterances[0].tags:
        tables[f"utt2{name}"] = {u.id: u.tags[name] for u in utterances}
    rows = {name: table for name, table in tables.items() if table}
    Tables(rows, dict.fromkeys(rows, UTTERANCE)).write(path)
