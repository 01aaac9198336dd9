"""Write one self-contained HTML page about some experiments.

It shows error rates at the settings that are best on dev, sizes and times, where the errors fall,
training curves, and the structure that each method learned.
"""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.report.page import write_report

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    meaning = "the page to write (default: report.html)"
    parser.add_argument("--out", default="report.html", type=Path, metavar="FILE", help=meaning)
    parser.add_argument("exp", nargs="+", type=Path, help="a model directory, ours or Kaldi's")


def run(args: Namespace) -> None:
    for note in write_report(args.out, args.exp):
        log.warning("note: %s", note)
    log.info("wrote %s", args.out)
