"""Train monophones from a flat start."""

from argparse import Namespace
from dataclasses import replace

from pyhmm.cli import _training
from pyhmm.cli._arguments import Parser, positive, positive_number
from pyhmm.train.systems import train_monophones

_REALIGN = "1 2 3 4 5 6 7 8 9 10 12 14 16 18 20 23 26 29 32 35 38"


def add_arguments(parser: Parser) -> None:
    parser.job_options()
    parser.option("--totgauss", 1000, "number of Gaussians to grow to", positive)
    _training.add_schedule_options(parser, 40, 30, _REALIGN)
    parser.option("--initial-beam", 6.0, "beam of the first iteration", positive_number)
    parser.option("--even-start", False, "start from one even alignment, as Kaldi does")
    _training.add_alignment_options(parser, "--regular-beam")
    _training.add_front_end_options(parser)
    parser.path("data", "data directory with features and transcripts")
    parser.path("lang", "lang directory")
    parser.path("exp", "directory for the model and its alignments")


log_path = _training.log_path


def run(args: Namespace) -> None:
    schedule = _training.schedule(args, args.totgauss, args.regular_beam)
    speech = _training.speech_with_deltas(args, args.nj)
    schedule = replace(schedule, first_beam=args.initial_beam)
    trained = train_monophones(speech, schedule, evenly=args.even_start)
    _training.save_trained(args.exp, speech, trained)
