"""Sort a data directory's files, and drop the utterances that some of them lack.

The old version of each file that changes is kept in DATA/.backup.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import fix_data_dir


def add_arguments(parser: Parser) -> None:
    add_step(parser, fix_data_dir)


def run(args: Namespace) -> None:
    call_step(fix_data_dir, args)
