"""Train tied triphones on spliced features, reduced by LDA and rotated by MLLT."""

from argparse import Namespace

from pyhmm.cli import _triphones
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import call_step
from pyhmm.steps import train_lda_mllt

parse = _triphones.parse


def add_arguments(parser: Parser) -> None:
    _triphones.add_arguments(parser, train_lda_mllt)


def run(args: Namespace) -> None:
    call_step(train_lda_mllt, args)
