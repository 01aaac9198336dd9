"""Print each phone's duration threshold, topology and recognition rate by duration.

Times are in ms. by-rate is the threshold that the rates alone give. The rates are percent correct
on dev with the single path.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.methods.duration.table import read_durations, table_rows


def add_arguments(parser: Parser) -> None:
    parser.path("table", "durations.xml, or the directory that holds it")


def run(args: Namespace) -> None:
    path = args.table / "durations.xml" if args.table.is_dir() else args.table
    rows = list(table_rows(read_durations(path)))
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        print(name.ljust(first), *map(str.rjust, cells, widths), sep="  ")
