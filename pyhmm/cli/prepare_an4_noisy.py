"""Prepare AN4 with added noise, for multi-condition training.

The noise folder has subfolders chainsaw, fire, helicopter, rain and sea, of ESC-10's clips.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive
from pyhmm.corpus.recipes import an4_noisy


def add_arguments(parser: Parser) -> None:
    parser.option("--corpus-dir", None, "the folder of etc/ and wav/ (default: download it)", Path)
    parser.option("--noise-dir", None, "the noise folder (default: noise, beside the corpus)", Path)
    parser.option("--nj", 4, "number of threads", positive)
    parser.overwrite_option()
    parser.path("out", "the folder that receives data/ and conf/mfcc.conf")


def run(args: Namespace) -> None:
    an4_noisy.prepare(args.out, args.corpus_dir, args.noise_dir, args.nj, args.overwrite)
