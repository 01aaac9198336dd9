"""Score lattices over a range of LM weights and word insertion penalties.

Writes wer_LMWT_PENALTY and scoring_kaldi/ in the decode directory.
"""

import logging
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive, positive_number
from pyhmm.cli._lattices import finite
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.scoring.decode_dir import DecodeDir, Setting
from pyhmm.scoring.sweep import write_best, write_scores, write_stats
from pyhmm.scoring.vocabulary import Vocabulary

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.option("--min-lmwt", 7, "lowest LM weight", positive)
    parser.option("--max-lmwt", 17, "highest LM weight", positive)
    parser.option("--word-ins-penalty", "0.0,0.5,1.0", "penalties to try", penalties)
    parser.option("--decode-mbr", False, "score the words of least risk, not the best path")
    parser.option("--beam", 6.0, "pruning before risks and confidences", positive_number)
    parser.option("--stats", True, "write scoring_kaldi/wer_details")
    parser.option("--stage", 0, "1 reuses the wer files")
    parser.option("--iter", "final", "the model that decoded, where one is needed")
    parser.job_options(None)
    parser.path("data", "data directory with the transcripts")
    parser.path("lang", "lang or graph directory")
    parser.path("decode", "directory with lat.N.gz")


def penalties(text: str) -> list[str]:
    values = text.replace(",", " ").split()
    if not values or "_" in text:
        raise ValueError(text)
    for value in values:
        finite(value)
    return values


def log_path(args: Namespace) -> Path:
    if not args.decode.is_dir():
        raise InputError("no such directory; run steps/decode.sh", args.decode)
    return args.decode / "scoring_kaldi/log/score.log"


def run(args: Namespace) -> None:
    if args.stage <= 1:
        decode = DecodeDir(args.decode)
        best = sweep(args)
        log.info("%s %s", decode.wer_line(best), decode.wer_file(best))


def sweep(args: Namespace, also: Sequence[Setting] = ()) -> Setting:
    """Score the range of the options and the settings in `also`, and return the best."""
    if args.min_lmwt > args.max_lmwt:
        raise InputError("--min-lmwt is above --max-lmwt; set both")
    weights = range(args.min_lmwt, args.max_lmwt + 1)
    grid = [Setting(weight, penalty) for penalty in args.word_ins_penalty for weight in weights]
    settings = list(dict.fromkeys([*grid, *also]))
    decode = DecodeDir(args.decode)
    if args.stage <= 0:
        vocabulary = Vocabulary(args.lang / "words.txt")
        beam = args.beam if args.decode_mbr else None
        write_scores(decode, args.data / "text", vocabulary, settings, beam)
        decode.record_data_dir(args.data)
    best = write_best(decode, settings)
    if args.stats:
        write_stats(decode, best, DataDir.read(args.data).speaker_of)
    return best
