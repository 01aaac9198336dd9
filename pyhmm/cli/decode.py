"""Decode a data directory into lattices, then score them with local/score.sh.

The model is the one in the directory above the decode directory.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._local_score import add_scoring_options, local_scorer
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import decode


def add_arguments(parser: Parser) -> None:
    add_step(parser, decode)
    add_scoring_options(parser)
    parser.option("--stage", 0, "1 keeps the lattices and only scores")
    parser.refuse("--decode-extra-opts", "use this step's own options", "")
    parser.refuse("--parallel-opts", "give launcher options in --cmd", "")


def run(args: Namespace) -> int:
    score = local_scorer(args, args.graph)
    if args.stage <= 0:
        call_step(decode, args)
    return score(args.decode)
