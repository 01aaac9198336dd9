"""Train cross-word triphones, tied by a decision tree, on features with deltas."""

from argparse import Namespace

from pyhmm.cli import _training, _triphones
from pyhmm.cli._arguments import Parser
from pyhmm.train.systems import train_triphones

parse = _triphones.parse
log_path = _training.log_path
jobs = _training.jobs_of_alignments


def add_arguments(parser: Parser) -> None:
    _triphones.add_arguments(parser)
    _training.add_front_end_options(parser)


def run(args: Namespace) -> None:
    speech = _training.speech_with_deltas(args, jobs(args))
    tree, schedule = _triphones.settings(args, speech)
    source, alignment = _triphones.source_and_alignment(args, speech)
    trained = train_triphones(speech, source, alignment, tree, schedule)
    _training.save_trained(args.exp, speech, trained)
