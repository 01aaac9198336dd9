"""Measure the depth of lattices, and the lowest word error that their paths allow.

Writes depth and oracle_wer in the decode directory, or with --beam in its lats_beamBEAM.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.formats.text import read_text
from pyhmm.steps import oracle_wer


def add_arguments(parser: Parser) -> None:
    add_step(parser, oracle_wer)
    parser.refuse("--cleanup", "pruned lattices are not written; use pyhmm lattice-prune", "true")
    parser.refuse("--stage", "the step has one stage", "0")


def run(args: Namespace) -> None:
    folder = call_step(oracle_wer, args).folder
    print("Depth is:", read_text(folder / "depth").strip())
    print("Oracle WER is:", read_text(folder / "oracle_wer").strip())
