"""Copy some of a data directory's utterances; by default, evenly spaced ones."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import subset_data_dir


def add_arguments(parser: Parser) -> None:
    add_step(parser, subset_data_dir, positional=("source", "count", "out"))


def run(args: Namespace) -> None:
    call_step(subset_data_dir, args)
