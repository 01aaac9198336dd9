"""Put models of the same phones and front end in parallel, phone by phone."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import combine_parallel


def add_arguments(parser: Parser) -> None:
    add_step(parser, combine_parallel)


def run(args: Namespace) -> None:
    call_step(combine_parallel, args)
