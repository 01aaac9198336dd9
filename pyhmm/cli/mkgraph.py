"""Compile a lang directory and a model into the decoding graph HCLG."""

from argparse import SUPPRESS, Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import mkgraph


def add_arguments(parser: Parser) -> None:
    add_step(parser, mkgraph)
    # Old recipes name the context; here as in Kaldi the tree decides it.
    parser.add_argument("--mono", "--left-biphone", action="store_true", help=SUPPRESS)
    parser.refuse("--quinphone", "context is one phone on each side")


def run(args: Namespace) -> None:
    call_step(mkgraph, args)
