"""Count the word and sentence errors of hypotheses."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._lattices import switch
from pyhmm.cli._transcripts import reference_arguments, score_files


def add_arguments(parser: Parser) -> None:
    switch(parser, "--text", False, "has no effect, as in Kaldi: words are always text")
    reference_arguments(parser)
    parser.add_argument("hypotheses", help="in the same form")


def run(args: Namespace) -> None:
    (score,) = score_files(args.reference, [args.hypotheses], args.mode)
    print(*score.report(), sep="\n")
