"""Score lattices as steps/score_kaldi.sh does, and then with NIST's sclite.

Adds scoring_sclite/ to the decode directory: trn, ctm and stm files, and sclite's reports.
Given several decode directories, it also runs NIST's significance tests and ROVER over them.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import score


def add_arguments(parser: Parser) -> None:
    add_step(parser, score, without=("others",))
    parser.add_argument("others", nargs="*", type=Path, help="other systems' decode directories")


def run(args: Namespace) -> None:
    call_step(score, args)
