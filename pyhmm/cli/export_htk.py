"""Write a model as HTK's hmmdefs, hmmlist, dict, wdnet and config."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import export_htk


def add_arguments(parser: Parser) -> None:
    add_step(parser, export_htk)


def run(args: Namespace) -> None:
    call_step(export_htk, args)
