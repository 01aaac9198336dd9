"""Write the times of the words of the transcripts, from their alignments, to the file ctm."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import get_train_ctm


def add_arguments(parser: Parser) -> None:
    add_step(parser, get_train_ctm, positional=("data", "lang", "ali", "out"))
    parser.refuse("--stage", "the step has one stage", "0")


def run(args: Namespace) -> None:
    call_step(get_train_ctm, args)
