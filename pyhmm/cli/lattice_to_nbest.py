"""Write the N best word sequences of each lattice, as lattices KEY-1 to KEY-N."""

import logging
from argparse import Namespace

from pyhmm.cli._arguments import Parser, positive
from pyhmm.cli._lattices import require_some, scale_options, table_arguments
from pyhmm.formats.kaldi.lattice import encode_lattice, read_lattice
from pyhmm.formats.kaldi.table import read_table, table_writer
from pyhmm.lattice.paths import n_best_paths, path_lattice
from pyhmm.lattice.weights import arc_costs

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    scale_options(parser)
    parser.option("--n", 1, "number of distinct word sequences", positive)
    parser.refuse("--random", "paths are not sampled", "false")
    parser.refuse("--srand", "paths are not sampled", "0")
    table_arguments(parser)


def run(args: Namespace) -> None:
    done = 0
    with table_writer(args.output, encode_lattice) as writer:
        for key, lattice in read_table(args.lattices, read_lattice):
            costs = arc_costs(lattice, args.acoustic_scale, args.lm_scale)
            for rank, path in enumerate(n_best_paths(lattice, costs, args.n), 1):
                writer.write(f"{key}-{rank}", path_lattice(lattice, path))
                done += 1
            if lattice.num_states == 0:
                log.warning("%s: the lattice is empty", key)
        require_some(done, args.lattices)
