"""Lock a directory for the calling script, which has opened DIR/.lock as standard input."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.locks import take_lock


def add_arguments(parser: Parser) -> None:
    parser.path("dir", "directory that the script writes")


def run(args: Namespace) -> None:
    take_lock(0, args.dir)
