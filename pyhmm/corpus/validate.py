"""Finding everything that is wrong with a data directory, and repairing what can be."""

import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from pathlib import Path

from pyhmm.corpus.data_dir import Segment, group_by_speaker, table_lines, write_table
from pyhmm.corpus.tables import SPEAKER, UTTERANCE, Tables, find_tables
from pyhmm.errors import InputError
from pyhmm.files import copy_file, require_file
from pyhmm.formats.kaldi.specifiers import Location
from pyhmm.formats.keyed import Entry, read_entries
from pyhmm.formats.text import split_fields

log = logging.getLogger(__name__)

_FIX = "run utils/fix_data_dir.sh"
_FIELDS = {"utt2spk": 1, "utt2dur": 1, "utt2num_frames": 1, "reco2file_and_channel": 2}
_NUMERIC = ("utt2dur", "reco2dur", "utt2num_frames", "utt2warp", "spk2warp")
_RESERVED_WORDS = frozenset({"<s>", "</s>", "#0"})
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f]")
_CURES = {
    "utt2spk": "list each utterance with its speaker",
    "text": "write the transcripts there, or pass --no-text",
    "wav.scp": "list the audio there, or pass --no-wav",
    "feats.scp": "run steps/make_mfcc.sh, or pass --no-feats",
}


@dataclass
class Findings:
    problems: list[InputError] = field(default_factory=list)
    notes: list[InputError] = field(default_factory=list)  # harmless here, but not to Kaldi


def validate(
    path: Path, optional: Sequence[str] = (), speaker_order: bool = True, printable: bool = True
) -> Findings:
    """`optional` names those of text, wav.scp and feats.scp that may be absent."""
    found = Findings()
    for name, cure in _CURES.items():
        if name not in optional and not (path / name).is_file():
            found.problems.append(InputError(f"no such file; {cure}", path / name))
    kinds = find_tables(path)
    files = {}
    for name in [*kinds, *(["spk2utt"] if (path / "spk2utt").exists() else [])]:
        try:
            files[name] = _sound_entries(path / name, found)
        except InputError as error:
            found.problems.append(error)
    found.problems += _word_problems(path / "text", files.get("text", {}), printable)
    found.problems += _absent_files(path, files)
    if "utt2spk" in files:
        found.problems += _mismatches(path, files, kinds)
        found.notes += _speaker_notes(path, files, speaker_order)
    return found


def _sound_entries(path: Path, found: Findings) -> dict[str, Entry]:
    """The first well-formed line of each key."""
    entries: dict[str, Entry] = {}
    for entry in read_entries(path):
        try:
            _check_entry(entry, path)
        except InputError as error:
            found.problems.append(error)
            continue
        if (first := entries.setdefault(entry.key, entry)) is not entry:
            message = f'"{entry.key}" is also on line {first.line}; remove one of them'
            harmless = first.value == entry.value
            (found.notes if harmless else found.problems).append(
                InputError(message, path, entry.line)
            )
    if late := next((b for a, b in pairwise(entries.values()) if a.key > b.key), None):
        found.notes.append(InputError(f"not sorted; {_FIX}", path, late.line))
    return entries


def _check_entry(entry: Entry, path: Path) -> None:
    name, problem = path.name, ""
    if name == "segments":
        Segment.parse(entry, path)
    elif not entry.value and name != "text":
        problem = "has no value; add one"
    elif name in _FIELDS and len(split_fields(entry.value)) != _FIELDS[name]:
        problem = f"has the wrong number of fields; write {_FIELDS[name]} after the id"
    elif name in _NUMERIC and not _is_positive(entry.value):
        problem = f'has the value "{entry.value}"; write a number above 0'
    if problem:
        raise InputError(f'"{entry.key}" {problem}', path, entry.line)


def _is_positive(text: str) -> bool:
    try:
        return 0 < float(text) < math.inf
    except ValueError:
        return False


def _word_problems(path: Path, text: dict[str, Entry], printable: bool) -> Iterator[InputError]:
    for line, _, words in text.values():
        for word in sorted(_RESERVED_WORDS.intersection(split_fields(words))):
            yield InputError(f'"{word}" is reserved for the language model; remove it', path, line)
        if printable and (control := _CONTROL.search(words)):
            yield InputError(f"control character {control[0]!a}; remove it", path, line)


def _absent_files(path: Path, files: dict[str, dict[str, Entry]]) -> Iterator[InputError]:
    """Audio is needed only until there are features. Pipes are not run."""
    exists = cache(lambda name: Path(name).exists())
    for name in ("feats.scp", "cmvn.scp") if "feats.scp" in files else ("wav.scp",):
        reported = set()
        for line, _, value in files.get(name, {}).values():
            source = Location.parse(value).source
            if not (source.endswith("|") or source in reported or exists(source) or exists(value)):
                reported.add(source)
                yield InputError(f"{source} does not exist; check the path", path / name, line)


def _mismatches(
    path: Path, files: dict[str, dict[str, Entry]], kinds: dict[str, str]
) -> Iterator[InputError]:
    utt2spk = files["utt2spk"]
    if not utt2spk:
        yield InputError(f"there are no utterances; {_CURES['utt2spk']}", path / "utt2spk")
    tables = Tables({n: _values(files[n]) for n in kinds if n in files}, kinds)
    for name in tables.rows:
        kind = kinds[name]
        wanted = {tables.key_of(key, kind): entry.line for key, entry in reversed(utt2spk.items())}
        for key, line in sorted(wanted.items()):
            if key and key not in files[name]:
                message = f'{kind} "{key}" is not in {name}; add it, or {_FIX}'
                yield InputError(message, path / "utt2spk", line)
        for line, key, _ in files[name].values():
            if key not in wanted:
                yield InputError(
                    f'utt2spk has no use for {kind} "{key}"; {_FIX}', path / name, line
                )
    if "spk2utt" in files:
        groups = group_by_speaker(tables.rows["utt2spk"])
        for speaker in sorted(groups.keys() | files["spk2utt"].keys()):
            entry = files["spk2utt"].get(speaker)
            if entry is None or sorted(split_fields(entry.value)) != groups.get(speaker):
                message = f'speaker "{speaker}" has other utterances in utt2spk; {_FIX}'
                yield InputError(message, path / "spk2utt", entry.line if entry else None)


def _speaker_notes(
    path: Path, files: dict[str, dict[str, Entry]], speaker_order: bool
) -> Iterator[InputError]:
    if "spk2utt" not in files:
        yield InputError(f"no such file; {_FIX}", path / "spk2utt")
    entries = [entry for _, entry in sorted(files["utt2spk"].items())]
    late = next((b for a, b in pairwise(entries) if a.value > b.value), None)
    if speaker_order and late:
        message = "speakers and utterances sort differently; begin each id with its speaker's"
        yield InputError(message, path / "utt2spk", late.line)


def _values(entries: Mapping[str, Entry]) -> dict[str, str]:
    return {key: entry.value for key, entry in entries.items()}


def complete_only(tables: Tables) -> Tables:
    """Without the utterances that some file lacks."""
    lacking = tables.incomplete()
    for name, missing in lacking.items():
        log.warning('%s lacks %d utterances, the first being "%s"', name, len(missing), missing[0])
    return tables.subset(set(tables.rows["utt2spk"]).difference(*lacking.values()))


def fix(path: Path, utterance_files: Sequence[str] = (), speaker_files: Sequence[str] = ()) -> None:
    """Sort, and drop bad lines and incomplete utterances. Changed files are kept in .backup."""
    require_file(path / "utt2spk", _CURES["utt2spk"])
    extra = dict.fromkeys(utterance_files, UTTERANCE) | dict.fromkeys(speaker_files, SPEAKER)
    kinds = {name: kind for name, kind in extra.items() if (path / name).exists()}
    kinds |= find_tables(path)
    found = Findings()
    before = Tables({name: _values(_sound_entries(path / name, found)) for name in kinds}, kinds)
    for problem in found.problems:
        log.warning("dropping %s", str(problem).rpartition(";")[0])
    rows = complete_only(before).rows
    if not rows["utt2spk"]:
        raise InputError(
            "no utterance is in every file, so nothing was changed; check the ids", path
        )
    groups = group_by_speaker(rows["utt2spk"])
    rows["spk2utt"] = {speaker: " ".join(group) for speaker, group in groups.items()}
    for name, table in rows.items():
        file = path / name
        if file.exists():
            if file.read_bytes() == "".join(f"{line}\n" for line in table_lines(table)).encode():
                continue
            copy_file(file, path / ".backup" / name)
        write_table(file, table)
    log.info(
        "%s: kept %d of %d utterances", path, len(rows["utt2spk"]), len(before.rows["utt2spk"])
    )
