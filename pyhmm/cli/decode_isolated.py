"""Recognise words that are spoken one at a time, from a large vocabulary.

Writes hyp.txt and nbest, and results if the data has transcripts.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import decode_isolated


def add_arguments(parser: Parser) -> None:
    add_step(parser, decode_isolated)


def run(args: Namespace) -> None:
    call_step(decode_isolated, args)
