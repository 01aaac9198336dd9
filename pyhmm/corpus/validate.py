"""Finding everything that is wrong with a data directory, and repairing what can be."""

import logging
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise
from pathlib import Path

from pyhmm.corpus.data_dir import (
    Segment,
    group_by_speaker,
    table_lines,
    with_plain_value,
    write_table,
)
from pyhmm.corpus.tables import RECORDING, SPEAKER, UTTERANCE, Tables, find_tables
from pyhmm.corpus.vocabulary import words_beside
from pyhmm.errors import InputError
from pyhmm.files import copy_file, require_file
from pyhmm.formats.kaldi.mistakes import matrix_mistake
from pyhmm.formats.kaldi.specifiers import Location
from pyhmm.formats.keyed import Entry, check_key, read_entries, with_plain_key
from pyhmm.formats.spacing import (
    LINE_SEPARATORS,
    misread_fields,
    plain_spaces,
    separate_words,
    unseen_character,
    without_marks,
)
from pyhmm.formats.text import read_text, split_fields

log = logging.getLogger(__name__)

_FIX = "run utils/fix_data_dir.sh"
_FIELDS = {"utt2spk": 1, "utt2dur": 1, "utt2num_frames": 1, "reco2file_and_channel": 2}
_NUMERIC = ("utt2dur", "reco2dur", "utt2num_frames", "utt2warp", "spk2warp")
_RESERVED_WORDS = frozenset({"<s>", "</s>", "#0"})
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f]")
_LINE_START = re.compile(rf"[{LINE_SEPARATORS}](\S+)")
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
    malformed: set[tuple[str, str]] = field(default_factory=set)  # file name and key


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
            files[name] = _sound_entries(read_entries(path / name), path / name, found)
            found.notes += _form_notes(path / name)
        except InputError as error:
            found.problems.append(error)
    found.problems += _word_problems(path / "text", files.get("text", {}), printable)
    _check_spacing(path, files.get("text", {}), printable, found)
    found.problems += _file_problems(path, files)
    if "utt2spk" in files:
        found.problems += _mismatches(path, files, kinds, found.malformed)
        found.notes += _speaker_notes(path, files, speaker_order)
    return found


def _sound_entries(lines: Iterable[Entry], path: Path, found: Findings) -> dict[str, Entry]:
    """The first well-formed line of each key."""
    entries: dict[str, Entry] = {}
    for entry in lines:
        try:
            _check_entry(entry, path)
        except InputError as error:
            found.problems.append(error)
            found.malformed.add((path.name, entry.key))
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


def _form_notes(path: Path) -> Iterator[InputError]:
    text = read_text(path, compose=False)
    if text.encode() != path.read_bytes() or text[-1:] not in ("", "\n"):
        yield InputError(f"not plain UTF-8 with a Unix line end after each line; {_FIX}", path)


def _check_entry(entry: Entry, path: Path) -> None:
    check_key(entry, path)
    if with_plain_value(entry, path) != entry:
        message = f"the line holds {unseen_character(entry.value)}; {_FIX}"
        raise InputError(message, path, entry.line)
    name = path.name
    problem = ""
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
        if printable and (control := _CONTROL.search(plain_spaces(words))):
            yield InputError(f"control character {control[0]!a}; remove it", path, line)


def _check_spacing(path: Path, text: dict[str, Entry], printable: bool, found: Findings) -> None:
    """Name each line in which Kaldi would not find the words that a reader does, and we do."""
    known = words_beside(path, (entry.value for entry in text.values()))
    for line, _, words in text.values():
        glued = misread_fields(words, known)
        if odd := unseen_character(" ".join(glued)):
            is_allowed = not printable and not unseen_character(without_marks(" ".join(glued)))
            message = f"the line holds {odd}, which Kaldi takes for a letter; {_FIX}"
            findings = found.notes if is_allowed else found.problems
            findings.append(InputError(message, path / "text", line))
        elif glued:
            is_parted = separate_words(glued[0], known) != glued[:1]
            cure = _FIX if is_parted else "remove it, or add it to the lexicon"
            message = f'"{glued[0]}" is one word, punctuation and all; {cure}'
            found.notes.append(InputError(message, path / "text", line))


def _file_problems(path: Path, files: dict[str, dict[str, Entry]]) -> Iterator[InputError]:
    """Audio is needed only until there are features. Pipes are not run."""
    for name in ("feats.scp", "cmvn.scp") if "feats.scp" in files else ("wav.scp",):
        faulty = set()  # a fault in a file is reported once
        for line, _, value in files.get(name, {}).values():
            if (source := Location.parse(value).source) in faulty:
                continue
            if problem := _audio_problem(value) if name == "wav.scp" else _matrix_problem(value):
                faulty.add(source)
                yield InputError(problem, path / name, line)


def _audio_problem(entry: str) -> str:
    from pyhmm.formats.audio import check_audio  # numpy is slow to import

    try:
        check_audio(entry)
    except InputError as error:
        return str(error)
    return ""


def _matrix_problem(entry: str) -> str:
    place = Location.parse(entry)
    return matrix_mistake(place.source, place.offset)


def _mismatches(
    path: Path,
    files: dict[str, dict[str, Entry]],
    kinds: dict[str, str],
    malformed: set[tuple[str, str]],
) -> Iterator[InputError]:
    """A malformed line has been reported, and is not missed as well."""
    utt2spk = files["utt2spk"]
    if not utt2spk:
        yield InputError(f"there are no utterances; {_CURES['utt2spk']}", path / "utt2spk")
    tables = Tables({n: _values(files[n]) for n in kinds if n in files}, kinds)
    for name in tables.rows:
        kind = kinds[name]
        home = "segments" if kind == RECORDING and "segments" in files else "utt2spk"
        wanted = {
            tables.key_of(key, kind): entry.line
            for key, entry in reversed(files[home].items())
            if key in utt2spk
        }
        for key, line in sorted(wanted.items()):
            if key and key not in files[name] and (name, key) not in malformed:
                message = f'{kind} "{key}" is not in {name}; add it, or {_FIX}'
                yield InputError(message, path / home, line)
        for line, key, _ in files[name].values():
            if key not in wanted and ("utt2spk", key) not in malformed:
                yield InputError(f'{home} has no use for {kind} "{key}"; {_FIX}', path / name, line)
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
    utterances = {with_plain_key(entry).key for entry in read_entries(path / "utt2spk")}
    sound = {n: _sound_entries(_respaced(path / n, utterances), path / n, found) for n in kinds}
    before = Tables({name: _values(entries) for name, entries in sound.items()}, kinds)
    for problem in found.problems:
        log.warning("dropping %s", str(problem).rpartition(";")[0])
    rows = complete_only(before).rows
    if not rows["utt2spk"]:
        raise InputError(
            "no utterance is in every file, so nothing was changed; check the ids", path
        )
    groups = group_by_speaker(rows["utt2spk"])
    rows["spk2utt"] = {speaker: " ".join(group) for speaker, group in groups.items()}
    changed = [name for name in rows if not _holds(path / name, rows[name])]
    if old := [name for name in changed if (path / name).exists()]:
        _back_up(path, old)
    for name in changed:
        write_table(path / name, rows[name])
    log.info(
        "%s: kept %d of %d utterances", path, len(rows["utt2spk"]), len(before.rows["utt2spk"])
    )


def _respaced(path: Path, utterances: Collection[str]) -> list[Entry]:
    """The entries, written so that Kaldi finds in them the fields and words that a reader does."""
    given = list(read_entries(path))
    entries = [line for entry in given for line in _lines_in(with_plain_key(entry), utterances)]
    entries = [with_plain_value(entry, path) for entry in entries if entry.key]
    if path.name == "text":
        known = words_beside(path.parent, (entry.value for entry in entries))
        for place, entry in enumerate(entries):
            if (words := separate_words(entry.value, known)) != split_fields(entry.value):
                entries[place] = entry._replace(value=" ".join(words))
    if changed := sorted(set(entries) - set(given)):
        note = "%s:%d: put plain spaces between the words, here and on %d more lines"
        log.warning(note, path, changed[0].line, len(changed) - 1)
    return entries


def _lines_in(entry: Entry, utterances: Collection[str]) -> Iterator[Entry]:
    """Unicode's line separators end a line where an utterance follows them."""
    for match in _LINE_START.finditer(entry.value):
        if match[1] in utterances:
            yield entry._replace(value=entry.value[: match.start()].strip())
            rest = Entry(entry.line, match[1], entry.value[match.end() :].strip())
            yield from _lines_in(rest, utterances)
            return
    yield entry


def _holds(file: Path, table: Mapping[str, str]) -> bool:
    lines = "".join(f"{line}\n" for line in table_lines(table))
    return file.exists() and file.read_bytes() == lines.encode()


def _back_up(path: Path, names: Sequence[str]) -> None:
    """An earlier backup may be the only copy of the original, so it is numbered and kept."""
    for name in names:
        backup = path / ".backup" / name
        if backup.exists() and backup.read_bytes() != (path / name).read_bytes():
            numbered = (Path(f"{backup}.{number}") for number in count(1))
            backup.rename(next(file for file in numbered if not file.exists()))
        copy_file(path / name, backup)
    log.info("backed up in %s: %s", path / ".backup", ", ".join(names))
