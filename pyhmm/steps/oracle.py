"""The step that measures how much lattices hold."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.errors import InputError
from pyhmm.files import require_file, write_lines
from pyhmm.formats.lattice_arcs import EMPTY
from pyhmm.graph.lang import Lang
from pyhmm.lattice.paths import prune
from pyhmm.lattice.times import state_times
from pyhmm.lattice.weights import arc_costs
from pyhmm.scoring.counts import Errors
from pyhmm.scoring.decode_dir import DecodeDir
from pyhmm.scoring.oracle import KIND_NAMES, oracle_errors
from pyhmm.scoring.transcripts import read_transcripts, some_of
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import Converted, Integers, LauncherOptions, option
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class OracleResult:
    wer: float  # in per cent, of the paths closest to the transcripts
    depth: float  # the mean number of arcs that cross a frame
    folder: Path  # holds the files depth and oracle_wer


def _beam(value: object) -> str:
    """Checked, but kept as typed, since it names a directory."""
    if value != "":
        checks.positive_number(value)
    return str(value)


@dataclass(frozen=True, kw_only=True)
class OracleOptions(LauncherOptions):
    wildcard_symbols: Integers = option(
        (), "word numbers not scored, as 1:3:4", checks.colon_integers
    )
    beam: Converted[float | str, str] = option("", "prune the lattices first", _beam)
    acwt: float = option(0.08333, "acoustic scale for pruning", checks.positive_number)


def _folder(decode: Path, beam: str) -> Path:
    return decode / f"lats_beam{beam}" if beam else decode


@step(OracleOptions, log=lambda call: _folder(call.decode, call.beam) / "log/oracle_wer.log")
def oracle_wer(
    data: Annotated[Path, "data directory with the transcripts"],
    lang: Annotated[Path, "lang or graph directory"],
    decode: Annotated[Path, "directory with lat.N.gz"],
    options: OracleOptions,
) -> OracleResult:
    """Measure the depth of lattices, and the lowest word error that their paths allow.

    Writes depth and oracle_wer in `decode`, or with a beam in its lats_beamBEAM.
    """
    references = _references(data / "text", Lang.read(lang))
    wildcards = frozenset(options.wildcard_symbols)
    scored = []
    arc_frames = 0
    frames = 0
    for key, lattice in DecodeDir(decode).lattices():
        if options.beam:
            lattice = prune(lattice, arc_costs(lattice, options.acwt), float(options.beam))
        arc_frames += len(lattice.alignments)
        frames += int(state_times(lattice)[-1])
        if key in references:
            _, errors = oracle_errors(lattice, references.pop(key), wildcards)
            scored.append(errors)
    if not scored:
        cure = "give the data directory that was decoded"
        raise InputError(f"no utterance has a lattice in {decode}; {cure}", data)
    if references:
        log.warning("no lattice for %s; their words count as deleted", some_of(references))
    for words in references.values():
        _, errors = oracle_errors(EMPTY, words, wildcards)
        scored.append(errors)
    total = Errors.sum(scored)
    depth = arc_frames / max(frames, 1)
    folder = _folder(decode, options.beam)
    write_lines(folder / "depth", [f"{depth:.2f} ( {arc_frames} / {frames} )"])
    write_lines(folder / "oracle_wer", [f"{total.percent:.2f}% {total.summary(KIND_NAMES)}"])
    return OracleResult(wer=total.percent, depth=depth, folder=folder)


def _references(text: Path, lang: Lang) -> dict[str, list[int]]:
    """Without an OOV word, as in a graph directory, an unknown word matches nothing."""
    unknown = -1 if lang.oov is None else lang.oov
    transcripts = read_transcripts(require_file(text, "write the transcripts there"), lang.words)
    return {
        key: [lang.words.get(word, unknown) for word in words]
        for key, words in transcripts.items()
        if "IGNORE_TIME_SEGMENT_IN_SCORING" not in words
    }
