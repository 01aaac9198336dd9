"""Prepare your own data, dictionary and language model for run.sh.

The corpus folder, or data/ inside it, holds:

  train/, dev/, test/   data directories; dev and test are held out of train if absent,
                        and the folder may itself be the one data directory
  local/dict/ or dict/  Kaldi's dictionary, or else just a lexicon.txt
  local/lm.arpa         or lm.arpa, perhaps gzipped; estimated from train if absent

It is only read.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.recipes import own


def add_arguments(parser: Parser) -> None:
    parser.add_argument("--corpus-dir", type=Path, required=True, metavar="DIR", help="your corpus")
    parser.overwrite_option()
    parser.path("out", "the folder that receives data/ and conf/mfcc.conf")


def run(args: Namespace) -> None:
    own.prepare(args.out, args.corpus_dir, args.overwrite)
