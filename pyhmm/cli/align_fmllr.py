"""Align transcripts to speech, adapting each speaker's features by fMLLR."""

from argparse import Namespace

from pyhmm.cli import _kaldi_options
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import align_fmllr


def add_arguments(parser: Parser) -> None:
    add_step(parser, align_fmllr)
    _kaldi_options.add_for_alignment(parser)
    parser.refuse("--stage", "both passes always run", "0")


def run(args: Namespace) -> None:
    call_step(align_fmllr, args)
