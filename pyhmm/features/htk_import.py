"""Making a data directory's features from HTK's parameter files."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from pyhmm.corpus.data_dir import DataDir, write_data_dir, write_table
from pyhmm.errors import InputError
from pyhmm.features.htk_settings import read_kind, read_qualifiers
from pyhmm.features.records import retire_features, write_frame_shift, write_record
from pyhmm.formats.htk.config import HtkConfig
from pyhmm.formats.htk.parameters import TICKS, Parameters, read_parameters
from pyhmm.formats.htk.script import ScriptEntry, read_script
from pyhmm.formats.kaldi.table import encode_matrix, table_writer

log = logging.getLogger(__name__)


def import_features(script: Path, data: Path, config: HtkConfig) -> None:
    """The files are stored as they are. New models get the config's TARGETKIND, or else theirs."""
    entries = _entries_by_utterance(script)
    listed = (data / "utt2spk").exists()
    if listed:
        entries = _only_listed(entries, DataDir.read(data), script)
    loaded = _load(list(entries.values()), script)
    head = next(loaded)
    first = head[1]
    qualifiers = read_qualifiers(config, first.kind, read_kind(config, "TARGETKIND", first.kind))
    archive = data.absolute() / "data" / f"raw_htk_{data.resolve().name}.1.ark"
    places = {}
    frames = {}
    with table_writer(archive, encode_matrix) as writer:
        for entry, parameters in chain([head], loaded):
            if (found := _describe(parameters)) != _describe(first):
                problem = f"{entry.physical} is {found} but earlier files are {_describe(first)}"
                raise InputError(f"{problem}; code them all alike", script, entry.line)
            key = entry.utterance
            places[key] = f"{archive}:{writer.write(key, parameters.values)}"
            frames[key] = len(parameters.values)
        retire_features(data)
    if not listed:
        write_data_dir(data, {"utt2spk": {key: key for key in places}})
    write_table(data / "utt2num_frames", frames)
    write_record(data, None, qualifiers)
    write_frame_shift(data, first.period / TICKS)
    write_table(data / "feats.scp", places)
    log.info("%s: %d utterances of %s", data, len(places), _describe(first))


def _entries_by_utterance(script: Path) -> dict[str, ScriptEntry]:
    entries: dict[str, ScriptEntry] = {}
    cure = "name each utterance, as in ID=FILE"
    for entry in read_script(script):
        key = entry.utterance
        if key.split() != [key]:
            raise InputError(f'"{key}" cannot be an utterance id; {cure}', script, entry.line)
        if key in entries:
            problem = f'the utterance "{key}" is also on line {entries[key].line}'
            raise InputError(f"{problem}; {cure}", script, entry.line)
        entries[key] = entry
    if not entries:
        raise InputError("there are no files; list HTK parameter files, one a line", script)
    return entries


def _only_listed(
    entries: dict[str, ScriptEntry], data: DataDir, script: Path
) -> dict[str, ScriptEntry]:
    kept = {key: entry for key, entry in entries.items() if key in data.speaker_of}
    if not kept:
        problem = f'no file is named as an utterance of {data.path}, such as "{data.utterances[0]}"'
        raise InputError(f"{problem}; name each utterance, as in ID=FILE", script)
    if extra := len(entries) - len(kept):
        log.warning("left out %d files that are not in utt2spk", extra)
    if missing := len(data.utterances) - len(kept):
        log.warning("%d utterances have no file; utils/fix_data_dir.sh removes them", missing)
    return kept


def _load(entries: list[ScriptEntry], script: Path) -> Iterator[tuple[ScriptEntry, Parameters]]:
    for path, stretches in groupby(entries, lambda entry: entry.physical):
        group = list(stretches)
        try:
            whole = _read_features(path)
        except OSError as error:
            problem = f"{path}: {error.strerror}; check the path"
            raise InputError(problem, script, group[0].line) from None
        for entry in group:
            frames = entry.frames or range(len(whole.values))
            if frames.stop > len(whole.values):
                problem = f"the last frame of {path} is {len(whole.values) - 1}"
                raise InputError(f"{problem}; correct the range", script, entry.line)
            yield entry, replace(whole, values=whole.values[frames.start : frames.stop])


def _read_features(path: Path) -> Parameters:
    parameters = read_parameters(path)
    if parameters.kind.base == "WAVEFORM":
        raise InputError("this is audio; list it in wav.scp, and run steps/make_htk_feats.sh", path)
    if parameters.kind.base == "DISCRETE":
        raise InputError("DISCRETE features are not supported; give continuous ones", path)
    if parameters.kind.width(parameters.values.shape[1]) is None:
        raise InputError(f"there cannot be {_describe(parameters)}; make the file again", path)
    if not np.isfinite(parameters.values).all():
        raise InputError("the features hold NaN or infinity; make the file again", path)
    return parameters


def _describe(parameters: Parameters) -> str:
    milliseconds = 1000 * parameters.period / TICKS
    return f"{parameters.kind} of dimension {parameters.values.shape[1]} every {milliseconds:g} ms"
