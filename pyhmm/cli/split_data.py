"""Split a data directory by speaker into DATA/splitN/1 to N.

pyhmm's own steps need no split; Kaldi's do.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import split_data


def add_arguments(parser: Parser) -> None:
    add_step(parser, split_data, positional=("data", "parts"), required=("parts",))


def run(args: Namespace) -> None:
    call_step(split_data, args)
