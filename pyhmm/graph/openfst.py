"""OpenFst's algorithms, through kaldifst. Graphs cross in bulk, as temporary files."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import kaldifst
import numpy as np

from pyhmm.arrays import Ints
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.fst import Fst, read_fst, write_fst

_GROWTH_LIMIT = 200  # determinisation that multiplies the arcs by more than this is not ending


def compose(left: Fst, right: Fst) -> Fst | None:
    """None if no path of one matches a path of the other."""
    result = kaldifst.compose(_export(left.sorted_by("olabel")), _export(right.sorted_by("ilabel")))
    return _import(result) if result.num_states else None


def determinise(fst: Fst) -> Fst:
    """Remove epsilons, determinise and minimise."""
    machine = _export(fst)
    limit = 1_000_000 + _GROWTH_LIMIT * len(fst.arcs)
    try:
        failed = kaldifst.determinize_star(machine, max_states=limit, use_log=True)
    except RuntimeError:
        failed = True
    if failed:
        cure = "make the lang directory with utils/prepare_lang.sh and put #0 on back-off arcs"
        raise InputError(f"the lexicon and grammar cannot be determinised; {cure}")
    kaldifst.minimize_encoded(machine)
    return _import(machine)


def add_context(fst: Fst, markers: Sequence[int], across_phones: bool) -> tuple[Fst, Ints]:
    """Relabel phones by their contexts; `markers` are input labels that are not phones.

    Returns the graph, and a (left, phone, right) row for each of its input labels. The phone is 0
    for epsilon and -1 for a marker.
    """
    width = 3 if across_phones else 1
    machine, meanings = kaldifst.compose_context(list(markers), width, width // 2, _export(fst))
    rows = np.zeros((len(meanings), 3), np.int64)
    for row, meaning in zip(rows, meanings, strict=True):
        if len(meaning) == 3:
            row[:] = meaning
        elif meaning:
            row[1] = meaning[0] if meaning[0] > 0 else -1
    return _import(machine), rows


def _export(fst: Fst) -> kaldifst.StdVectorFst:
    with tempfile.TemporaryDirectory() as folder:
        write_fst(Path(folder, "fst"), fst)
        return kaldifst.StdVectorFst.read(f"{folder}/fst")


def _import(machine: kaldifst.StdVectorFst) -> Fst:
    with tempfile.TemporaryDirectory() as folder:
        machine.write(f"{folder}/fst")
        return read_fst(Path(folder, "fst"))
