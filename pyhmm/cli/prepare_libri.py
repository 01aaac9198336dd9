"""Prepare five hours of LibriSpeech's audiobooks, with a large vocabulary.

What no option gives is downloaded from openslr.org (resources 31, 12 and 11) into OUT/downloads.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.recipes import libri


def add_arguments(parser: Parser) -> None:
    parser.option(
        "--corpus-dir", None, "the folder of train-clean-5/, test-clean/ and SPEAKERS.TXT", Path
    )
    parser.option("--lm-dir", None, "the folder of lexicon.txt and lm.arpa, gzipped or not", Path)
    parser.overwrite_option()
    parser.path("out", "the folder that receives data/ and conf/mfcc.conf")


def run(args: Namespace) -> None:
    libri.prepare(args.out, args.corpus_dir, args.lm_dir, args.overwrite)
