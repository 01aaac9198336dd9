"""Write the times of the words of the transcripts, from their alignments, to the file ctm."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.cli._word_times import ctm_options, ctm_timer
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.kaldi.jobs import job_archives
from pyhmm.formats.kaldi.table import read_int_vector, read_table
from pyhmm.graph.lang import Lang
from pyhmm.scoring.ctm import ctm_lines
from pyhmm.scoring.transcripts import some_of

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    ctm_options(parser)
    parser.path("data", "data directory")
    parser.path("lang", "lang directory")
    parser.path("ali", "directory with the model and ali.N.gz")
    parser.add_argument("out", nargs="?", type=Path, help="where to write (default: ali)")


def log_path(args: Namespace) -> Path:
    return (args.out or args.ali) / "log/get_ctm.log"


def run(args: Namespace) -> None:
    data = DataDir.read(args.data)
    lang = Lang.read(args.lang)
    timer = ctm_timer(args, args.ali, lang)
    transcripts = data.transcripts(lang.words)
    timed = {}
    for archive in job_archives(args.ali, "ali", "run steps/align_si.sh"):
        for key, alignment in read_table(archive, read_int_vector):
            if key in transcripts:
                words = lang.word_ids(
                    transcripts[key], data.path / "text", data.transcript_line(key)
                )
                timed[key] = timer.of_alignment(key, words, alignment)
    if not timed:
        cure = "give the data directory that was aligned"
        raise InputError(f"no utterance has an alignment in {args.ali}; {cure}", args.data)
    timer.report(len(timed))
    if absent := [key for key in transcripts if key not in timed]:
        log.warning("no alignment for %d of the utterances (%s)", len(absent), some_of(absent))
    records = (word for utterance in timed.values() for word in utterance)
    write_lines((args.out or args.ali) / "ctm", ctm_lines(records, data, args.use_segments))
