"""Replace the language model's costs in a decode directory's lattices, then score them."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._local_score import add_scoring_options, local_scorer
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import lmrescore


def add_arguments(parser: Parser) -> None:
    add_step(parser, lmrescore, without=("decode", "out"))
    parser.path("data", "data directory, for scoring")
    parser.path("decode", "directory with lat.N.gz")
    parser.path("out", "decode directory to write")
    add_scoring_options(parser)
    parser.refuse("--self-loop-scale", "the lattices keep their transition costs", "0.1")
    parser.refuse("--acoustic-scale", "rescoring does not prune", "0.1")


def run(args: Namespace) -> int:
    score = local_scorer(args, args.new_lang)
    return score(call_step(lmrescore, args))
