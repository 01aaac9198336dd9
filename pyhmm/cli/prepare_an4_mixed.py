"""Prepare AN4 with added noise, drawing the noise and SNR for each utterance of train and dev.

The noise folder has subfolders chainsaw, fire, helicopter, rain and sea, of ESC-10's clips.
"""

from argparse import Namespace

from pyhmm.cli import prepare_an4_noisy
from pyhmm.cli._arguments import Parser
from pyhmm.corpus.recipes import an4_noisy


def add_arguments(parser: Parser) -> None:
    prepare_an4_noisy.add_arguments(parser)


def run(args: Namespace) -> None:
    an4_noisy.prepare(
        args.out, args.corpus_dir, args.noise_dir, args.nj, args.overwrite, mixed=True
    )
