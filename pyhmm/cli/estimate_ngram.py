"""Estimate an ARPA n-gram model of words or phones from text."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import estimate_ngram


def add_arguments(parser: Parser) -> None:
    add_step(parser, estimate_ngram, positional=("text", "arpa"))


def run(args: Namespace) -> None:
    call_step(estimate_ngram, args)
