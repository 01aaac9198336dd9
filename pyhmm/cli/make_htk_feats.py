"""Compute a data directory's features as HTK's HCopy does."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import make_htk_feats


def add_arguments(parser: Parser) -> None:
    add_step(parser, make_htk_feats, positional=("data", "log", "out"))


def run(args: Namespace) -> None:
    call_step(make_htk_feats, args)
