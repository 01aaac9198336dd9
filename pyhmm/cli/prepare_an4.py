"""Prepare Carnegie Mellon University's AN4 corpus.

Without --corpus-dir, github.com/cmusphinx/an4 is downloaded into OUT/downloads.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.recipes import an4


def add_arguments(parser: Parser) -> None:
    parser.option("--corpus-dir", None, "the folder of etc/ and wav/ (default: download it)", Path)
    parser.overwrite_option()
    parser.path("out", "the folder that receives data/ and conf/mfcc.conf")


def run(args: Namespace) -> None:
    an4.prepare(args.out, args.corpus_dir, args.overwrite)
