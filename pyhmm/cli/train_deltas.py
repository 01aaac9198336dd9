"""Train cross-word triphones, tied by a decision tree, on features with deltas."""

from argparse import Namespace

from pyhmm.cli import _triphones
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import call_step
from pyhmm.steps import train_deltas

parse = _triphones.parse


def add_arguments(parser: Parser) -> None:
    _triphones.add_arguments(parser, train_deltas)


def run(args: Namespace) -> None:
    call_step(train_deltas, args)
