"""Write a model as a directory of Kaldi's files alone, with a lang directory that fits it."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import export_kaldi


def add_arguments(parser: Parser) -> None:
    add_step(parser, export_kaldi)


def run(args: Namespace) -> None:
    call_step(export_kaldi, args)
