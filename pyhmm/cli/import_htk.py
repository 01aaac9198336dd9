"""Turn an HTK system into a lang directory and a model directory."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import import_htk


def add_arguments(parser: Parser) -> None:
    add_step(parser, import_htk)


def run(args: Namespace) -> None:
    call_step(import_htk, args)
