"""Copy a lang directory and add G.fst, made from an HParse grammar or an SLF word network."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import format_htk_grammar


def add_arguments(parser: Parser) -> None:
    add_step(parser, format_htk_grammar)


def run(args: Namespace) -> None:
    call_step(format_htk_grammar, args)
