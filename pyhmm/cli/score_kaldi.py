"""Score lattices over a range of LM weights and word insertion penalties.

Writes wer_LMWT_PENALTY and scoring_kaldi/ in the decode directory.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import score_kaldi


def add_arguments(parser: Parser) -> None:
    add_step(parser, score_kaldi)


def run(args: Namespace) -> None:
    if args.stage <= 1:
        call_step(score_kaldi, args)
