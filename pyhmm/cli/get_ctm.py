"""Write the timed words of the best paths at each LM weight, to score_LMWT/DATA.ctm."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive
from pyhmm.cli._word_times import ctm_options, ctm_timer
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.graph.lang import Lang
from pyhmm.scoring.ctm import ctm_lines
from pyhmm.scoring.decode_dir import DecodeDir, Setting


def add_arguments(parser: Parser) -> None:
    parser.option("--min-lmwt", 5, "lowest LM weight", positive)
    parser.option("--max-lmwt", 20, "highest LM weight", positive)
    ctm_options(parser)
    parser.path("data", "data directory")
    parser.path("lang", "lang or graph directory")
    parser.path("decode", "directory with lat.N.gz, inside the model's directory")


def log_path(args: Namespace) -> Path:
    return args.decode / "scoring/log/get_ctm.log"


def run(args: Namespace) -> None:
    settings = [Setting(weight, "0") for weight in range(args.min_lmwt, args.max_lmwt + 1)]
    if not settings:
        raise InputError("--min-lmwt is above --max-lmwt; set both")
    data = DataDir.read(args.data)
    timer = ctm_timer(args, args.decode.resolve().parent, Lang.read(args.lang))
    timed = [timer.of_best_paths(*each, settings) for each in DecodeDir(args.decode).lattices()]
    timer.report(len(timed))
    name = args.data.name if args.data.name not in ("", "..") else args.data.resolve().name
    for index, setting in enumerate(settings):
        words = (word for utterance in timed for word in utterance[index])
        path = args.decode / f"score_{setting.lm_weight}" / f"{name}.ctm"
        write_lines(path, ctm_lines(words, data, args.use_segments))
