"""Copy a lang directory and add G.fst, made from an ARPA language model."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import format_lm


def add_arguments(parser: Parser) -> None:
    add_step(parser, format_lm, without=("out",))
    parser.path("lexicon", "not read: Kaldi checks it for words without phones, which we refuse")
    parser.path("out", "directory to write; it may be the lang directory itself")


def run(args: Namespace) -> None:
    call_step(format_lm, args)
