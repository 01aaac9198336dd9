"""List every problem in a data directory, with its file and line."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import validate_data_dir


def add_arguments(parser: Parser) -> None:
    add_step(parser, validate_data_dir)


def run(args: Namespace) -> None:
    call_step(validate_data_dir, args)
