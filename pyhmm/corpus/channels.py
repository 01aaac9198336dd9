"""Which file and channel each utterance is of, by `reco2file_and_channel` and `segments`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from string import ascii_uppercase
from typing import NamedTuple

from pyhmm.corpus.data_dir import DataDir, Segment
from pyhmm.errors import InputError
from pyhmm.formats.keyed import read_keyed
from pyhmm.formats.nist import CtmWord
from pyhmm.formats.text import split_fields

SIDES_FILE = "reco2file_and_channel"


class Side(NamedTuple):
    """A recording as NIST's formats name it."""

    file: str
    channel: str


class Place(NamedTuple):
    """An utterance as NIST's formats name it. Places sort as sclite needs them."""

    file: str
    channel: str
    start: float
    end: float  # infinite if it runs to the end of the recording


def read_sides(path: Path, recordings: Iterable[str]) -> dict[str, Side]:
    entries = read_keyed(path)
    sides = {}
    for recording in recordings:
        if (entry := entries.get(recording)) is None:
            raise InputError(f'"{recording}" needs a line RECORDING FILE CHANNEL; add it', path)
        if len(fields := split_fields(entry.value)) != 2:
            problem = "expected three fields; write RECORDING FILE CHANNEL"
            raise InputError(problem, path, entry.line)
        file, channel = fields
        sides[recording] = Side(file, channel)
    return sides


def names_channels(data: DataDir) -> bool:
    segments = (data.segments or {}).values()
    return (data.path / SIDES_FILE).exists() or any(s.channel is not None for s in segments)


def utterance_places(data: DataDir) -> dict[str, Place]:
    segments = data.segments or {key: Segment(key, 0, -1) for key in data.utterances}
    return segment_places(segments, _sides(data))


def segment_places(segments: Mapping[str, Segment], sides: Mapping[str, Side]) -> dict[str, Place]:
    """A segment's own channel counts unless `sides` has the one channel in use of its recording."""
    in_use = defaultdict(set)
    for segment in segments.values():
        in_use[segment.recording].add(segment.channel)
    places = {}
    for key, segment in segments.items():
        file, channel = sides.get(segment.recording, (segment.recording, "1"))
        is_settled = segment.recording in sides and len(in_use[segment.recording]) == 1
        if segment.channel is not None and not is_settled:
            is_lettered = channel.isalpha() and segment.channel < len(ascii_uppercase)
            channel = ascii_uppercase[segment.channel] if is_lettered else str(segment.channel + 1)
        end = math.inf if segment.end == -1 else segment.end
        places[key] = Place(file, channel, segment.start, end)
    return places


def in_recordings(
    words: Iterable[CtmWord], places: Mapping[str, Place], listing: Path
) -> list[CtmWord]:
    """Words of utterances, moved to their files and channels, in the order that sclite needs."""
    moved = []
    for word in words:
        if (place := places.get(word.file)) is None:
            cure = "give the data directory that was used"
            raise InputError(f'"{word.file}" is not one of its utterances; {cure}', listing)
        start = place.start + word.start
        moved.append(replace(word, file=place.file, channel=place.channel, start=start))
    return sorted(moved, key=lambda word: (word.file, word.channel, word.start))


def audio_channels(data: DataDir) -> dict[str, int]:
    """By recording, the channel from 0 to take if its audio has several: A or 1 is the first.

    Numbers count from 0 in a file that has a channel 0. Other names choose nothing.
    """
    if not (data.path / SIDES_FILE).exists():
        return {}
    rows = {key: split_fields(value) for key, value in data.table(SIDES_FILE).items()}
    names = {key: row[1].upper() for key, row in rows.items() if len(row) == 2}
    first = 0 if "0" in names.values() else 1
    numbers = {letter: index for index, letter in enumerate("ABCDEFGH")}
    numbers |= {str(first + index): index for index in range(64)}
    return {key: numbers[name] for key, name in names.items() if name in numbers}


def _sides(data: DataDir) -> dict[str, Side]:
    if not (data.path / SIDES_FILE).exists():
        return {}
    recordings = [s.recording for s in data.segments.values()] if data.segments else data.utterances
    return read_sides(data.path / SIDES_FILE, recordings)
