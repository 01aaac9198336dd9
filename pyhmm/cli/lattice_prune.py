"""Keep only the arcs of lattices that lie on a path near the best."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser, positive_number
from pyhmm.cli._lattices import acoustic_scale, rewrite, scale_options, table_arguments
from pyhmm.lattice.paths import prune
from pyhmm.lattice.weights import arc_costs


def add_arguments(parser: Parser) -> None:
    scale_options(parser, inverse=True, lm=False)
    parser.option("--beam", 10.0, "in scaled cost; the output is not scaled", positive_number)
    table_arguments(parser)


def run(args: Namespace) -> None:
    factor = acoustic_scale(args)
    rewrite(args, lambda _, lattice: prune(lattice, arc_costs(lattice, factor), args.beam))
