"""Print a table of dev and test error, one row a system.

Test error and the counts are at the LM weight and penalty that are best on dev.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.scoring.results import results_table


def add_arguments(parser: Parser) -> None:
    meaning = "a model directory with a scored decode_dev and decode_test"
    parser.add_argument("exp", nargs="+", type=Path, help=meaning)


def run(args: Namespace) -> None:
    print(*results_table(args.exp), sep="\n")
