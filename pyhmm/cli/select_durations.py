"""Give phones parallel paths for their short and their long tokens."""

from argparse import Namespace

from pyhmm.cli import _kaldi_options
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import train_duration


def add_arguments(parser: Parser) -> None:
    add_step(parser, train_duration)
    _kaldi_options.refuse_careful(parser)


def run(args: Namespace) -> None:
    call_step(train_duration, args)
