"""Write one self-contained HTML page about some experiments.

It shows error rates at the settings that are best on dev, sizes and times, where the errors fall,
training curves, and the structure that each method learned.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import report


def add_arguments(parser: Parser) -> None:
    add_step(parser, report, without=("out",))
    parser.option("--out", "report.html", "the page to write", Path)


def run(args: Namespace) -> None:
    call_step(report, args)
