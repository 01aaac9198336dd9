"""Score lattices as steps/score_kaldi.sh does, and then with NIST's sclite.

Adds scoring_sclite/ to the decode directory: trn, ctm and stm files, and sclite's reports.
"""

import logging
import shutil
from argparse import Namespace
from pathlib import Path

from pyhmm.cli import score_kaldi
from pyhmm.cli._arguments import Parser
from pyhmm.cli._word_times import word_timer
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.source import read_frame_shift
from pyhmm.formats.nist import CtmWord
from pyhmm.graph.lang import Lang
from pyhmm.scoring.decode_dir import DecodeDir, Setting
from pyhmm.scoring.sclite import HOW_TO_INSTALL, ScliteFiles, find_sclite
from pyhmm.scoring.sweep import scored_transcripts

log = logging.getLogger(__name__)
log_path = score_kaldi.log_path


def add_arguments(parser: Parser) -> None:
    meaning = "a scored decode directory, of dev data, whose best weight and penalty to use"
    parser.option("--settings-from", None, meaning, Path)
    parser.option("--show", False, "print sclite's table")
    score_kaldi.add_arguments(parser)


def run(args: Namespace) -> None:
    decode, speaker_of = DecodeDir(args.decode), DataDir.read(args.data).speaker_of
    given = [DecodeDir(args.settings_from).best_setting()] if args.settings_from else []
    setting = [*given, score_kaldi.sweep(args, given)][0]
    log.info("%s %s", decode.wer_line(setting), decode.wer_file(setting))

    folder = args.decode / "scoring_sclite"
    shutil.rmtree(folder, ignore_errors=True)  # no report may outlive the files that it is of
    files = ScliteFiles(folder, *scored_transcripts(decode, setting), speaker_of)
    files.write_trn()
    if times := _word_times(args, setting):
        files.write_ctm(times)
    if (sclite := find_sclite()) is None:
        log.info(HOW_TO_INSTALL)
        return
    errors = files.check(sclite, ["trn", "ctm"] if times else ["trn"], _title(args.decode))
    if errors != decode.errors(setting):
        log.info("sclite, which weighs errors 4:3:3 when it aligns, counts %s", errors.summary())
    if args.show:
        print((folder / "hyp.trn.sys").read_text(encoding="utf-8", errors="replace").strip("\n"))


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
