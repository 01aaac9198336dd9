"""Write the timed words of the best paths at each LM weight, to score_LMWT/DATA.ctm."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import get_ctm


def add_arguments(parser: Parser) -> None:
    add_step(parser, get_ctm)
    parser.refuse("--stage", "the step has one stage", "0")


def run(args: Namespace) -> None:
    call_step(get_ctm, args)
