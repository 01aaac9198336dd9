"""Train tied triphones on each speaker's features as fMLLR adapts them.

The front end is the source model's: deltas, or LDA and MLLT.
"""

from argparse import Namespace

from pyhmm.cli import _triphones
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import call_step
from pyhmm.steps import train_sat

parse = _triphones.parse


def add_arguments(parser: Parser) -> None:
    _triphones.add_arguments(parser, train_sat)
    parser.refuse("--exit-stage", "a step runs to its end", "-100")
    parser.refuse("--phone-map", "the source must have the lang directory's phones", "")
    for name in ("tree-stats", "cluster-phones", "compile-questions"):
        parser.refuse(f"--{name}-opts", "give the tree's phone sets with --questions", "")


def run(args: Namespace) -> None:
    call_step(train_sat, args)
