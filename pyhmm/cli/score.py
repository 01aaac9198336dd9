"""Score lattices as steps/score_kaldi.sh does, and then with NIST's sclite.

Adds scoring_sclite/ to the decode directory: trn, ctm and stm files, and sclite's reports.
Given several decode directories, it also runs NIST's significance tests and ROVER over them.
"""

import logging
import math
import os
import shutil
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from pyhmm.cli import score_kaldi
from pyhmm.cli._arguments import Parser
from pyhmm.cli._word_times import word_timer
from pyhmm.corpus.channels import Place, names_channels, utterance_places
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.source import read_frame_shift
from pyhmm.files import write_lines
from pyhmm.formats.nist import CtmWord
from pyhmm.graph.lang import Lang
from pyhmm.scoring.counts import Score
from pyhmm.scoring.decode_dir import DecodeDir, Setting
from pyhmm.scoring.sclite import HOW_TO_INSTALL, ScliteFiles, find_sclite
from pyhmm.scoring.sweep import scored_transcripts
from pyhmm.scoring.systems import mcnemar_lines, rover, system_titles, write_significance
from pyhmm.scoring.transcripts import transcript_lines

log = logging.getLogger(__name__)
log_path = score_kaldi.log_path


def add_arguments(parser: Parser) -> None:
    meaning = "a scored dev directory whose best weight and penalty to use; give one a system"
    parser.add_argument("--settings-from", action="append", type=Path, metavar="DIR", help=meaning)
    meaning = "where several systems are compared (default: compare_DATA above them)"
    parser.option("--compare-dir", None, meaning, Path)
    parser.option("--show", False, "print the tables of sclite and sc_stats")
    score_kaldi.add_arguments(parser)
    parser.add_argument("others", nargs="*", type=Path, help="other systems' decode directories")


def run(args: Namespace) -> None:
    decodes = [args.decode, *args.others]
    sources = args.settings_from or [None] * len(decodes)
    if len(sources) != len(decodes):
        problem = f"{len(sources)} --settings-from for {len(decodes)} decode directories"
        raise InputError(f"{problem}; give one for each, in the same order")
    if len({decode.resolve() for decode in decodes}) < len(decodes):
        raise InputError("a decode directory is given twice; remove one")
    systems = [
        _score(Namespace(**{**vars(args), "decode": decode}), source)
        for decode, source in zip(decodes, sources, strict=True)
    ]
    if (sclite := find_sclite()) is None:
        log.info(HOW_TO_INSTALL)
    elif args.others:
        above = Path(os.path.commonpath([decode.absolute().parent for decode in decodes]))
        default = Path(os.path.relpath(above)) / f"compare_{args.data.resolve().name}"
        titled = dict(zip(system_titles(decodes), systems, strict=True))
        _compare(titled, sclite, args.compare_dir or default, args.show)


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


def _score(args: Namespace, source: Path | None) -> ScliteFiles:
    decode = DecodeDir(args.decode)
    data = DataDir.read(args.data)
    given = [DecodeDir(source).best_setting()] if source else []
    setting = [*given, score_kaldi.sweep(args, given)][0]
    log.info("%s %s", decode.wer_line(setting), decode.wer_file(setting))

    folder = args.decode / "scoring_sclite"
    shutil.rmtree(folder, ignore_errors=True)  # no report may outlive the files that it is of
    references, hypotheses = scored_transcripts(decode, setting)
    files = ScliteFiles(folder, references, hypotheses, data.speaker_of, _places(data, references))
    files.write_trn()
    if times := _word_times(args, setting):
        if overlap := files.overlap():
            log.warning("%s and %s overlap, so in the ctm each utterance is a file", *overlap)
        files.write_ctm(times)
    if (sclite := find_sclite()) is None:
        return files
    errors = files.check(sclite, ["trn", "ctm"] if times else ["trn"], _title(args.decode))
    if errors != decode.errors(setting):
        log.info("sclite, which weighs errors 4:3:3 when it aligns, counts %s", errors.summary())
    if args.show:
        _show(folder / "hyp.trn.sys")
    return files


def _places(data: DataDir, utterances: Iterable[str]) -> dict[str, Place]:
    """Empty unless the data directory names channels. It may lack some lines of its text."""
    if not names_channels(data):
        return {}
    return {key: Place(key, "1", 0, math.inf) for key in utterances} | utterance_places(data)


def _show(report: Path) -> None:
    print(report.read_text(encoding="utf-8", errors="replace").strip("\n\f"))


def _word_times(args: Namespace, setting: Setting) -> dict[str, list[CtmWord]]:
    """Empty if the model or the word boundaries are not at hand, as the counts need neither."""
    models = args.decode.resolve().parent
    model = models if args.iter == "final" else models / f"{args.iter}.mdl"
    try:
        timer = word_timer(model, Lang.read(args.lang), read_frame_shift(args.data))
        times = {
            key: timer.with_confidences(key, lattice, setting, args.beam, args.decode_mbr)
            for key, lattice in DecodeDir(args.decode).lattices()
        }
        timer.report(len(times))
    except InputError as error:
        log.warning("no ctm is written: %s", error)
        return {}
    return times


def _title(decode: Path) -> str:
    return "/".join(decode.resolve().parts[-2:])
