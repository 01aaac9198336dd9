"""Joining data directories."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pyhmm.corpus.channels import SIDES_FILE
from pyhmm.corpus.tables import RECORDING, Tables
from pyhmm.corpus.wav_scp import WavScp
from pyhmm.errors import InputError

log = logging.getLogger(__name__)


def combine(sources: Sequence[tuple[Path, Tables]]) -> Tables:
    """The files that all the sources have, and those that can be made where some lack them."""
    parts = [tables for _, tables in sources]
    paths = [path for path, _ in sources]
    makers = {"utt2uniq": _own_ids, "segments": _whole_recordings, SIDES_FILE: _own_files}
    for name, make in makers.items():
        if any(name in part.rows for part in parts):
            parts = [
                p if name in p.rows else make(p, path) for p, path in zip(parts, paths, strict=True)
            ]
    kinds = {n: kind for n, kind in parts[0].kinds.items() if all(n in p.rows for p in parts)}
    for name in sorted({name for part in parts for name in part.rows} - kinds.keys()):
        log.warning("left out %s, which not every source has", name)
    rows: dict[str, dict[str, str]] = {name: {} for name in kinds}
    for (path, _), part in zip(sources, parts, strict=True):
        for name, table in rows.items():
            _merge(table, part.rows[name], path / name)
    return Tables(rows, kinds, _combine_unkeyed(parts))


def _merge(table: dict[str, str], more: dict[str, str], path: Path) -> None:
    clashes = [key for key, value in more.items() if table.setdefault(key, value) != value]
    if clashes and path.name == "cmvn.scp":
        log.warning("%d speakers recur; run steps/compute_cmvn_stats.sh again", len(clashes))
    elif clashes:
        cure = "rename them with utils/copy_data_dir.sh --utt-prefix and --spk-prefix"
        raise InputError(f'"{clashes[0]}" is something else in an earlier source; {cure}', path)


def _combine_unkeyed(parts: list[Tables]) -> dict[str, list[str]]:
    names = [name for name in parts[0].unkeyed if all(name in part.unkeyed for part in parts)]
    files = {name: parts[0].unkeyed[name] for name in names}
    if "stm" in files:
        lines = dict.fromkeys(line for part in parts for line in part.unkeyed["stm"])
        files["stm"] = sorted(lines, key=_stm_order)
    return files


def _stm_order(line: str) -> tuple[list[str], float]:
    """Comments, then by file, channel and time, as sclite needs."""
    fields = [] if line.startswith(";;") else line.split()
    try:
        return fields[:2], float(fields[3])
    except (IndexError, ValueError):
        return fields[:2], 0.0


def _own_ids(tables: Tables, path: Path) -> Tables:
    return tables.with_table("utt2uniq", {key: key for key in tables.rows["utt2spk"]})


def _whole_recordings(tables: Tables, path: Path) -> Tables:
    ends: dict[str, object] = {}
    if "wav.scp" in tables.rows:
        script = WavScp(path)
        durations = tables.rows.get("utt2dur", {})
        ends = {k: durations.get(k) or script.read(k).duration for k in tables.rows["wav.scp"]}
    segments = {key: f"{key} 0 {ends.get(key, -1)}" for key in tables.rows["utt2spk"]}
    return tables.with_table("segments", segments)


def _own_files(tables: Tables, path: Path) -> Tables:
    """Each recording as a CTM names it without reco2file_and_channel."""
    recordings = {tables.key_of(key, RECORDING) for key in tables.rows["utt2spk"]}
    rows = tables.rows | {SIDES_FILE: {key: f"{key} 1" for key in recordings}}
    return replace(tables, rows=rows, kinds=tables.kinds | {SIDES_FILE: RECORDING})
