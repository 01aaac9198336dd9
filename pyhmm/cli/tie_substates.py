"""Give a model the scenes of a tree, tying in each state those that are alike or lack data.

Also writes utt2scene, the scene that each utterance's tags put it in.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import tie_substates


def add_arguments(parser: Parser) -> None:
    add_step(parser, tie_substates)


def run(args: Namespace) -> None:
    call_step(tie_substates, args)
