"""Steps that write the times of words as CTM files."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.source import read_frame_shift
from pyhmm.files import write_lines
from pyhmm.formats.kaldi.jobs import job_archives
from pyhmm.formats.kaldi.table import read_int_vector, read_table
from pyhmm.graph.lang import Lang
from pyhmm.scoring.ctm import WordTimer, ctm_lines, word_timer
from pyhmm.scoring.decode_dir import DecodeDir, Setting
from pyhmm.scoring.transcripts import some_of
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import LauncherOptions, OptionalPath, OutputOptions, option
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class CtmOptions(LauncherOptions, OutputOptions):
    frame_shift: float | None = option(
        None, "seconds a frame (default: the data directory's, or 0.01)", checks.positive_number
    )
    use_segments: bool = option(True, "give times within recordings, if there are segments")
    print_silence: bool = option(False, "list optional silence, as <eps>")

    def timer(self, data: Path, lang: Lang, exp: Path) -> WordTimer:
        frame_shift = self.frame_shift or read_frame_shift(data)
        return word_timer(exp, lang, frame_shift, with_silence=self.print_silence)


@dataclass(frozen=True, kw_only=True)
class LatticeCtmOptions(CtmOptions):
    min_lmwt: int = option(5, "lowest LM weight", checks.positive)
    max_lmwt: int = option(20, "highest LM weight", checks.positive)


@step(
    LatticeCtmOptions,
    writes={"decode": ("score_*/*.ctm",)},
    log=lambda call: call.decode / "scoring/log/get_ctm.log",
)
def get_ctm(
    data: Annotated[Path, "data directory"],
    lang: Annotated[Path, "lang or graph directory"],
    decode: Annotated[Path, "directory with lat.N.gz, inside the model's directory"],
    options: LatticeCtmOptions,
) -> dict[int, Path]:
    """Write the timed words of the best paths at each LM weight. Returns each weight's file."""
    settings = [Setting(weight, "0") for weight in range(options.min_lmwt, options.max_lmwt + 1)]
    if not settings:
        raise InputError("--min-lmwt is above --max-lmwt; set both")
    corpus = DataDir.read(data)
    timer = options.timer(data, Lang.read(lang), decode.resolve().parent)
    lattices = DecodeDir(decode).lattices()
    timed = [timer.of_best_paths(key, lattice, settings) for key, lattice in lattices]
    timer.report(len(timed))
    name = data.name if data.name not in ("", "..") else data.resolve().name
    files = {}
    for index, setting in enumerate(settings):
        words = (word for utterance in timed for word in utterance[index])
        path = decode / f"score_{setting.lm_weight}" / f"{name}.ctm"
        write_lines(path, ctm_lines(words, corpus, options.use_segments))
        files[setting.lm_weight] = path
    return files


@dataclass(frozen=True, kw_only=True)
class AlignmentCtmOptions(CtmOptions):
    out: OptionalPath = option(None, "where to write (default: ali)", checks.path)


@step(
    AlignmentCtmOptions,
    writes={"ali": ("ctm",), "out": ("ctm",)},
    log=lambda call: (call.out or call.ali) / "log/get_ctm.log",
)
def get_train_ctm(
    data: Annotated[Path, "data directory"],
    lang: Annotated[Path, "lang directory"],
    ali: Annotated[Path, "directory with the model and ali.N.gz"],
    options: AlignmentCtmOptions,
) -> Path:
    """Write the times of the words of the transcripts, from their alignments. Returns the file."""
    corpus = DataDir.read(data)
    language = Lang.read(lang)
    timer = options.timer(data, language, ali)
    transcripts = corpus.transcripts(language.words)
    timed = {}
    for archive in job_archives(ali, "ali", "run steps/align_si.sh"):
        for key, alignment in read_table(archive, read_int_vector):
            if key in transcripts:
                line = corpus.transcript_line(key)
                words = language.word_ids(transcripts[key], data / "text", line)
                timed[key] = timer.of_alignment(key, words, alignment)
    if not timed:
        cure = "give the data directory that was aligned"
        raise InputError(f"no utterance has an alignment in {ali}; {cure}", data)
    timer.report(len(timed))
    if absent := [key for key in transcripts if key not in timed]:
        log.warning("no alignment for %d of the utterances (%s)", len(absent), some_of(absent))
    records = (word for utterance in timed.values() for word in utterance)
    path = (options.out or ali) / "ctm"
    write_lines(path, ctm_lines(records, corpus, options.use_segments))
    return path
