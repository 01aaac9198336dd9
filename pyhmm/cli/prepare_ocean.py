"""Prepare speechocean762: English read by learners, about half of them children.

Without --corpus-dir, it is downloaded from openslr.org (resource 101) into OUT/downloads.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.recipes import ocean


def add_arguments(parser: Parser) -> None:
    parser.option("--corpus-dir", None, "the folder of WAVE/, train/, test/ and resource/", Path)
    parser.overwrite_option()
    parser.path("out", "the folder that receives data/ and conf/mfcc.conf")


def run(args: Namespace) -> None:
    ocean.prepare(args.out, args.corpus_dir, args.overwrite)
