"""Grow each phone's hidden Markov network by splits in context, time and environment.

Writes a model of one Gaussian a state, hmnet.xml, and a drawing of each net in nets/.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import split_states


def add_arguments(parser: Parser) -> None:
    add_step(parser, split_states)


def run(args: Namespace) -> None:
    call_step(split_states, args)
