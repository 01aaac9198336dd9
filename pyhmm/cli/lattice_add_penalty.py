"""Add a penalty to the graph cost of every word in lattices."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._lattices import rewrite, table_arguments
from pyhmm.lattice.weights import add_penalty
from pyhmm.steps.framework.checks import finite


def add_arguments(parser: Parser) -> None:
    parser.option("--word-ins-penalty", 0.0, "a cost, in natural logarithms", finite)
    table_arguments(parser)


def run(args: Namespace) -> None:
    rewrite(args, lambda _, lattice: add_penalty(lattice, args.word_ins_penalty))
