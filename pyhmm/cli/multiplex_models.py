"""Join models that differ only in their densities, so that one search decodes them all."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import multiplex_models


def add_arguments(parser: Parser) -> None:
    add_step(parser, multiplex_models)


def run(args: Namespace) -> None:
    call_step(multiplex_models, args)
