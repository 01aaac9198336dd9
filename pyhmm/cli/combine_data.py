"""Join data directories into one, with the files that all of them have."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import combine_data


def add_arguments(parser: Parser) -> None:
    add_step(parser, combine_data)


def run(args: Namespace) -> None:
    call_step(combine_data, args)
