"""Measure the depth of lattices, and the lowest word error that their paths allow.

Writes depth and oracle_wer in the decode directory, or with --beam in its lats_beamBEAM.
"""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive_number
from pyhmm.cli._lattices import word_numbers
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

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.option("--wildcard-symbols", "", "word numbers not scored, as 1:3:4", word_numbers)
    parser.option("--beam", "", "prune the lattices first", beam)
    parser.option("--acwt", 0.08333, "acoustic scale for pruning", positive_number)
    parser.refuse("--cleanup", "pruned lattices are not written; use pyhmm lattice-prune", "true")
    parser.refuse("--stage", "the step has one stage", "0")
    parser.job_options(None)
    parser.path("data", "data directory with the transcripts")
    parser.path("lang", "lang or graph directory")
    parser.path("decode", "directory with lat.N.gz")


def beam(text: str) -> str:
    """Checked, but kept as typed, since it names a directory."""
    if text:
        positive_number(text)
    return text


def log_path(args: Namespace) -> Path:
    return args.decode / (args.beam and f"lats_beam{args.beam}") / "log/oracle_wer.log"


def run(args: Namespace) -> None:
    references = _references(args.data / "text", Lang.read(args.lang))
    scored = []
    arc_frames = 0
    frames = 0
    for key, lattice in DecodeDir(args.decode).lattices():
        if args.beam:
            lattice = prune(lattice, arc_costs(lattice, args.acwt), float(args.beam))
        arc_frames += len(lattice.alignments)
        frames += int(state_times(lattice)[-1])
        if key in references:
            scored.append(oracle_errors(lattice, references.pop(key), args.wildcard_symbols)[1])
    if not scored:
        cure = "give the data directory that was decoded"
        raise InputError(f"no utterance has a lattice in {args.decode}; {cure}", args.data)
    if references:
        log.warning("no lattice for %s; their words count as deleted", some_of(references))
    scored += [oracle_errors(EMPTY, ids, args.wildcard_symbols)[1] for ids in references.values()]
    errors = Errors.sum(scored)
    folder = log_path(args).parent.parent
    depth = f"{arc_frames / max(frames, 1):.2f} ( {arc_frames} / {frames} )"
    rate = f"{errors.percent:.2f}% {errors.summary(KIND_NAMES)}"
    write_lines(folder / "depth", [depth])
    write_lines(folder / "oracle_wer", [rate])
    print(f"Depth is: {depth}\nOracle WER is: {rate}")


def _references(text: Path, lang: Lang) -> dict[str, list[int]]:
    """Without an OOV word, as in a graph directory, an unknown word matches nothing."""
    unknown = -1 if lang.oov is None else lang.oov
    transcripts = read_transcripts(require_file(text, "write the transcripts there"), lang.words)
    return {
        key: [lang.words.get(word, unknown) for word in words]
        for key, words in transcripts.items()
        if "IGNORE_TIME_SEGMENT_IN_SCORING" not in words
    }
