"""The step that scores with NIST's tools too, and compares systems."""

import logging
import math
import os
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.corpus.channels import Place, names_channels, utterance_places
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.source import read_frame_shift
from pyhmm.files import write_lines
from pyhmm.formats.nist import CtmWord
from pyhmm.graph.lang import Lang
from pyhmm.scoring.counts import Score
from pyhmm.scoring.ctm import word_timer
from pyhmm.scoring.decode_dir import DecodeDir, Setting
from pyhmm.scoring.sclite import HOW_TO_INSTALL, ScliteFiles, find_sclite
from pyhmm.scoring.sweep import scored_transcripts
from pyhmm.scoring.systems import mcnemar_lines, rover, system_titles, write_significance
from pyhmm.scoring.transcripts import transcript_lines
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import OptionalPath, PathList, option
from pyhmm.steps.framework.outputs import SCORES
from pyhmm.steps.framework.step import step
from pyhmm.steps.scoring import ScoreResult, SweepOptions, result_at, scoring_log, sweep

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ScoreOptions(SweepOptions):
    settings_from: PathList = option(
        (),
        "a scored dev directory whose best weight and penalty to use; give one a system",
        checks.path_list,
    )
    others: PathList = option((), "other systems' decode directories", checks.path_list)
    compare_dir: OptionalPath = option(
        None, "where several systems are compared (default: compare_DATA above them)", checks.path
    )
    show: bool = option(False, "print the tables of sclite and sc_stats")


@step(ScoreOptions, writes={"decode": SCORES, "others": SCORES}, log=scoring_log)
def score(
    data: Annotated[Path, "data directory with the transcripts"],
    lang: Annotated[Path, "lang or graph directory"],
    decode: Annotated[Path, "directory with lat.N.gz"],
    options: ScoreOptions,
) -> ScoreResult:
    """Score lattices as `score_kaldi` does, and then with NIST's sclite if that is installed.

    Returns the result of `decode` at the best setting of `settings_from`, or else at its own.
    Adds scoring_sclite/ there: trn, ctm and stm files, and sclite's reports.
    Given `others`, it also runs NIST's significance tests and ROVER over all the systems.
    """
    folders = [decode, *options.others]
    dev_settings = _dev_settings(options.settings_from, len(folders))
    if len({folder.resolve() for folder in folders}) < len(folders):
        raise InputError("a decode directory is given twice; remove one")
    results = []
    systems = []
    for scored, dev_setting in zip(map(DecodeDir, folders), dev_settings, strict=True):
        best = sweep(data, lang, scored, options, also=dev_setting)
        setting = dev_setting or best
        results.append(result_at(scored, setting))
        systems.append(_run_sclite(data, lang, scored, setting, options))
    if (sclite := find_sclite()) is None:
        log.info(HOW_TO_INSTALL)
    elif options.others:
        above = Path(os.path.commonpath([folder.absolute().parent for folder in folders]))
        default = Path(os.path.relpath(above)) / f"compare_{data.resolve().name}"
        titled = dict(zip(system_titles(folders), systems, strict=True))
        _compare(titled, sclite, options.compare_dir or default, options.show)
    return results[0]


def _dev_settings(devs: Sequence[Path], num_systems: int) -> list[Setting | None]:
    if not devs:
        return [None] * num_systems
    if len(devs) != num_systems:
        problem = f"{len(devs)} --settings-from for {num_systems} decode directories"
        raise InputError(f"{problem}; give one for each, in the same order")
    return [DecodeDir(dev).best_setting() for dev in devs]


def _run_sclite(
    data: Path, lang: Path, decode: DecodeDir, setting: Setting, options: ScoreOptions
) -> ScliteFiles:
    """Its input files are written even if it is not installed."""
    corpus = DataDir.read(data)
    folder = decode.path / "scoring_sclite"
    shutil.rmtree(folder, ignore_errors=True)  # no report may outlive the files that it is of
    references, hypotheses = scored_transcripts(decode, setting)
    places = _places(corpus, references)
    files = ScliteFiles(folder, references, hypotheses, corpus.speaker_of, places)
    files.write_trn()
    if times := _word_times(data, lang, decode, setting, options):
        if overlap := files.overlap():
            log.warning("%s and %s overlap, so in the ctm each utterance is a file", *overlap)
        files.write_ctm(times)
    if (sclite := find_sclite()) is None:
        return files
    title = "/".join(decode.path.resolve().parts[-2:])
    errors = files.check(sclite, ["trn", "ctm"] if times else ["trn"], title)
    if errors != decode.errors(setting):
        log.info("sclite, which weighs errors 4:3:3 when it aligns, counts %s", errors.summary())
    if options.show:
        _show(folder / "hyp.trn.sys")
    return files


def _word_times(
    data: Path, lang: Path, decode: DecodeDir, setting: Setting, options: ScoreOptions
) -> dict[str, list[CtmWord]]:
    """Empty if the model or the word boundaries are not at hand, as the counts need neither."""
    exp = decode.path.resolve().parent
    model = exp if options.iter == "final" else exp / f"{options.iter}.mdl"
    try:
        timer = word_timer(model, Lang.read(lang), read_frame_shift(data))
        times = {
            key: timer.with_confidences(key, lattice, setting, options.beam, options.decode_mbr)
            for key, lattice in decode.lattices()
        }
        timer.report(len(times))
    except InputError as error:
        log.warning("no ctm is written: %s", error)
        return {}
    return times


def _compare(systems: dict[str, ScliteFiles], sclite: list[str], folder: Path, show: bool) -> None:
    for stale in ("significance.stats.unified", "mcnemar", "rover/wer"):
        (folder / stale).unlink(missing_ok=True)
    matrix = write_significance(systems, folder)
    exact = folder / "mcnemar"
    write_lines(exact, mcnemar_lines(systems))
    log.info("significance tests: %s; its MN rows can be wrong, so see %s", matrix, exact)
    if show:
        _show(matrix)
        _show(exact)
    if not all((files.folder / "hyp.ctm").exists() for files in systems.values()):
        log.warning("ROVER is left out, as it needs every system's ctm")
        return
    voted = rover(systems, folder / "rover")
    voted.check(sclite, ["trn"], "rover")
    report = Score.of(voted.references, voted.hypotheses).report()
    write_lines(voted.folder / "hyp.txt", transcript_lines(voted.hypotheses))
    write_lines(voted.folder / "wer", report)
    log.info("%s %s", report[0], voted.folder / "wer")


def _places(data: DataDir, utterances: Iterable[str]) -> dict[str, Place]:
    """Empty unless the data directory names channels. It may lack some lines of its text."""
    if not names_channels(data):
        return {}
    return {key: Place(key, "1", 0, math.inf) for key in utterances} | utterance_places(data)


def _show(report: Path) -> None:
    print(report.read_text(encoding="utf-8", errors="replace").strip("\n\f"))
