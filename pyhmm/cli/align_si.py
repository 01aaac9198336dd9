"""Align transcripts to speech, without speaker adaptation."""

from argparse import Namespace

from pyhmm.cli import _kaldi_options
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import align_si


def add_arguments(parser: Parser) -> None:
    add_step(parser, align_si)
    _kaldi_options.add_for_alignment(parser)


def run(args: Namespace) -> None:
    call_step(align_si, args)
