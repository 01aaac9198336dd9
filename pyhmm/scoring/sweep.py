"""Scoring a decode directory at many LM weights and penalties, reading each lattice once."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.files import require_file, write_bytes, write_lines
from pyhmm.formats.lattice import Lattice
from pyhmm.lattice.mbr import confident_words
from pyhmm.lattice.paths import best_paths, prune
from pyhmm.scoring.counts import Score, Transcripts, Words
from pyhmm.scoring.decode_dir import DecodeDir, Setting
from pyhmm.scoring.details import write_details
from pyhmm.scoring.transcripts import (
    apply_filter,
    find_filter,
    read_scored,
    read_transcripts,
    some_of,
    transcript_lines,
)
from pyhmm.scoring.vocabulary import Vocabulary

log = logging.getLogger(__name__)


def write_scores(
    decode: DecodeDir,
    text: Path,
    vocabulary: Vocabulary,
    settings: Sequence[Setting],
    mbr_beam: float | None = None,
) -> None:
    """Each setting's hypotheses and wer file. With a beam, the hypotheses are of least risk."""
    unfiltered = read_transcripts(
        require_file(text, "write the transcripts there"), vocabulary.words
    )
    references = apply_filter(find_filter("ref"), unfiltered)
    if not any(references.values()):
        raise InputError("there are no words to score against; write the transcripts", text)
    found = {
        key: _hypotheses(lattice, settings, vocabulary, mbr_beam)
        for key, lattice in decode.lattices()
    }
    _check_coverage(references, found, text, decode)
    write_lines(decode.references_file, transcript_lines(references))
    program = find_filter("hyp")
    for index, setting in enumerate(settings):
        hypotheses = apply_filter(program, {key: each[index] for key, each in found.items()})
        write_lines(decode.hypotheses_file(setting), transcript_lines(hypotheses))
        write_lines(decode.wer_file(setting), Score.of(references, hypotheses).report())


def write_best(decode: DecodeDir, settings: Sequence[Setting]) -> Setting:
    """Record the first of the settings with the fewest errors."""
    best = min(settings, key=lambda setting: decode.errors(setting).percent)
    line = f"{decode.wer_line(best)} {decode.wer_file(best)}\n"
    write_bytes(decode.scoring / "best_wer", line.encode(errors="backslashreplace"))
    return best


def write_stats(decode: DecodeDir, setting: Setting, speaker_of: Mapping[str, str]) -> None:
    folder = decode.scoring / "wer_details"
    write_details(folder, *scored_transcripts(decode, setting), speaker_of)
    write_lines(folder / "lmwt", [str(setting.lm_weight)])
    write_lines(folder / "wip", [setting.penalty])


def scored_transcripts(decode: DecodeDir, setting: Setting) -> tuple[Transcripts, Transcripts]:
    """The references and hypotheses that a wer file counts."""
    files = decode.references_file, decode.hypotheses_file(setting)
    references, hypotheses = (require_file(path, "score from stage 0") for path in files)
    return read_scored(references), read_scored(hypotheses)


def setting_costs(lattice: Lattice, settings: Sequence[Setting]) -> Floats:
    """(settings, arcs). Each part is rounded as in Kaldi's lattices, so that ties break alike."""
    scales = np.array([[1 / setting.lm_weight] for setting in settings], np.float32)
    penalties = np.array([[float(setting.penalty)] for setting in settings], np.float32)
    graph = lattice.graph_costs + penalties * (lattice.words != 0)
    return graph.astype(np.float64) + scales * lattice.acoustic_costs


def _hypotheses(
    lattice: Lattice, settings: Sequence[Setting], vocabulary: Vocabulary, mbr_beam: float | None
) -> list[Words]:
    costs = setting_costs(lattice, settings)
    if mbr_beam is None:
        words = np.append(lattice.words, 0)[best_paths(lattice, costs)]  # padding gets the 0
        rows = list(map(tuple, words.tolist()))
    else:
        pruned = (prune(lattice, row, mbr_beam) for row in costs)
        rows = [_least_risk(*pair) for pair in zip(pruned, settings, strict=True)]
    spelt = {row: vocabulary.spell(filter(None, row)) for row in set(rows)}
    return [spelt[row] for row in rows]


def _least_risk(lattice: Lattice, setting: Setting) -> tuple[int, ...]:
    (costs,) = setting_costs(lattice, [setting])
    return tuple(timed.word for timed in confident_words(lattice, costs))


def _check_coverage(
    references: Transcripts, found: Mapping[str, object], text: Path, decode: DecodeDir
) -> None:
    absent = [key for key in references if key not in found]
    if len(absent) == len(references):
        cure = "give the data directory that was decoded"
        raise InputError(f"no utterance has a lattice in {decode.path}; {cure}", text)
    if absent:
        message = "no lattice for %d of %d utterances (%s); their words count as deleted"
        log.warning(message, len(absent), len(references), some_of(absent))
    if extra := [key for key in found if key not in references]:
        log.warning(
            "%d lattices have no transcript and are not scored (%s)", len(extra), some_of(extra)
        )
