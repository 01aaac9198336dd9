"""Joining data directories."""

import logging
from collections.abc import Sequence
from pathlib import Path

from pyhmm.corpus.tables import Tables
from pyhmm.errors import InputError
from pyhmm.formats.audio import read_audio

log = logging.getLogger(__name__)


def combine(sources: Sequence[tuple[Path, Tables]]) -> Tables:
    """The files that all the sources have; utt2uniq and segments are made where some lack them."""
    parts = [tables for _, tables in sources]
    for name, make in (("utt2uniq", _own_ids), ("segments", _whole_recordings)):
        if any(name in part.rows for part in parts):
            parts = [p if name in p.rows else p.with_table(name, make(p)) for p in parts]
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
        files["stm"] = sorted(lines, key=lambda line: [] if line[:2] == ";;" else line.split()[:2])
    return files


def _own_ids(tables: Tables) -> dict[str, str]:
    return {key: key for key in tables.rows["utt2spk"]}


def _whole_recordings(tables: Tables) -> dict[str, str]:
    audio, durations = tables.rows.get("wav.scp", {}), tables.rows.get("utt2dur", {})
    ends = {key: durations.get(key) or read_audio(audio[key]).duration for key in audio}
    return {key: f"{key} 0 {ends.get(key, -1)}" for key in tables.rows["utt2spk"]}
