"""Compute the MFCC features of a data directory."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import make_mfcc


def add_arguments(parser: Parser) -> None:
    add_step(parser, make_mfcc, positional=("data", "log", "out"))


def run(args: Namespace) -> None:
    call_step(make_mfcc, args)
