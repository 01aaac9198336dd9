"""Train phonemic mixture HMMs: one for each phone, with a mixture on each transition."""

from argparse import Namespace

from pyhmm.cli import _kaldi_options
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import train_mixture


def add_arguments(parser: Parser) -> None:
    add_step(parser, train_mixture)
    _kaldi_options.refuse_careful(parser)


def run(args: Namespace) -> None:
    call_step(train_mixture, args)
