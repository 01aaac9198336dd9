"""Compute each speaker's statistics for mean and variance normalisation."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import compute_cmvn_stats


def add_arguments(parser: Parser) -> None:
    add_step(parser, compute_cmvn_stats, positional=("data", "log", "out"))
    parser.refuse("--two-channel", "give each side of the call its own segments")


def run(args: Namespace) -> None:
    call_step(compute_cmvn_stats, args)
