"""Train monophones from a flat start."""

from argparse import Namespace

from pyhmm.cli import _kaldi_options
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import train_mono


def add_arguments(parser: Parser) -> None:
    add_step(parser, train_mono)
    _kaldi_options.add_for_training(parser)


def run(args: Namespace) -> None:
    call_step(train_mono, args)
