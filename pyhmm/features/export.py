"""Writing a model's final features for HTK's programs or Kaldi's scripts."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhmm.corpus.data_dir import write_table
from pyhmm.corpus.tables import Tables
from pyhmm.errors import InputError
from pyhmm.features.qualifiers import Qualifiers
from pyhmm.features.records import write_frame_shift, write_record
from pyhmm.features.source import FeatureSource
from pyhmm.features.speaker_stats import make_cmvn
from pyhmm.files import write_lines
from pyhmm.formats.htk.config import format_setting
from pyhmm.formats.htk.parameters import TICKS, Parameters, write_parameters
from pyhmm.formats.htk.script import script_word
from pyhmm.formats.kaldi.table import encode_matrix, table_writer
from pyhmm.protection import Outputs

log = logging.getLogger(__name__)

_MAX_NAME_BYTES = 200


def export_htk_features(source: FeatureSource, out: Path, overwrite: bool = False) -> None:
    """Write `feats/UTTERANCE.htk`, the `script` that lists them and the `config` to read them."""
    kind = (source.front_end.qualifiers or Qualifiers()).target
    folder = out.absolute() / "feats"
    files = {key: folder / _file_name(key, source) for key in _with_frames(source)}
    script = [script_word(file) for file in files.values()]
    period = round(source.frame_shift * TICKS)
    width = kind.width(source.dim) or source.dim
    with Outputs(overwrite).replacing(out, last=["script"], signs=["script", "config"]) as place:
        for key, file in files.items():
            features = source.load(key)
            if "N" in kind:  # HTK's files always have the energy, which it drops as it reads
                features = np.insert(features, width - 1, 0, axis=1)
            draft = place / folder.name / file.name
            write_parameters(draft, Parameters(features, period, kind.minus("N")))
        write_lines(
            place / "config",
            [format_setting("SOURCEFORMAT", "HTK"), format_setting("TARGETKIND", str(kind))],
        )
        write_lines(place / "script", script)
    log.info("%s: %d files of kind %s", out, len(files), kind)


def export_kaldi_features(source: FeatureSource, out: Path) -> None:
    """Write a data directory whose CMVN statistics change nothing."""
    if out.resolve() == source.data.path.resolve():
        raise InputError("this would replace the features that it reads; name another folder", out)
    utterances = _with_frames(source)
    tables = Tables.read(source.data).subset(utterances)
    rows = {
        name: rows for name, rows in tables.rows.items() if name not in ("feats.scp", "cmvn.scp")
    }
    unkeyed = {name: lines for name, lines in tables.unkeyed.items() if "/" not in name}
    data = replace(tables, rows=rows, unkeyed=unkeyed).write(out)
    archive = out.absolute() / "data" / "final.ark"
    with table_writer(archive, encode_matrix) as writer:
        places = {key: f"{archive}:{writer.write(key, source.load(key))}" for key in utterances}
    if final := source.front_end.qualifiers:
        write_record(out, None, final.from_kind(final.target))
    write_frame_shift(out, source.frame_shift)
    write_table(out / "feats.scp", places)
    make_cmvn(data, archive.parent, fake_dims=None)
    log.info("%s: %d utterances of dimension %d", out, len(places), source.dim)
    if source.front_end.suits_kaldi:
        problem = "Kaldi's scripts apply this model's front end themselves"
        log.warning("%s: give them %s, and these only to its programs", problem, source.data.path)


def _with_frames(source: FeatureSource) -> list[str]:
    utterances = [key for key in source.utterances if source.num_frames(key)]
    if missing := len(source.data.utterances) - len(utterances):
        log.warning("left out %d utterances that have no features", missing)
    return utterances


def _file_name(utterance: str, source: FeatureSource) -> str:
    """HTK finds labels by file name, so an id is refused rather than altered."""
    if set(utterance) & set("/\\=[") or len(utterance.encode()) > _MAX_NAME_BYTES:
        cure = f"rename it, without / \\ = or [ and in at most {_MAX_NAME_BYTES} bytes"
        problem = f'the id "{utterance[:60]}" cannot name a file for HTK'
        raise InputError(f"{problem}; {cure}", source.data.path / "utt2spk")
    return f"{utterance}.htk"
