"""Decode with a speaker-adapted model, then score with local/score.sh.

A first pass without adaptation goes to DECODE.si. Each speaker's transform is estimated from it,
and again from a second pass. The last pass writes the lattices.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._local_score import add_scoring_options, local_scorer
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import decode_fmllr
from pyhmm.steps.adapted_decoding import first_pass_of

_SCORING_STAGE = 5


def add_arguments(parser: Parser) -> None:
    add_step(parser, decode_fmllr)
    add_scoring_options(parser)
    parser.option("--stage", 0, f"1 keeps the first pass; {_SCORING_STAGE} only scores")
    parser.refuse("--parallel-opts", "give launcher options in --cmd", "")


def run(args: Namespace) -> int:
    score = local_scorer(args, args.graph)
    first = args.si_dir or first_pass_of(args.decode)
    if args.stage <= 0 and not args.si_dir:
        call_step(decode_fmllr, args)
        return score(first) or score(args.decode)
    if args.stage < _SCORING_STAGE:
        call_step(decode_fmllr, args, si_dir=first)
    return score(args.decode)
