"""Prepare Russian phone recognition on the recordings of festvox-ru.

Every phone is a word, and the language model is a phone bigram.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.recipes import ru


def add_arguments(parser: Parser) -> None:
    parser.option("--corpus-dir", ru.DEBIAN_FOLDER, "the folder of wav/ and lab/", Path)
    parser.overwrite_option()
    parser.path("out", "the folder that receives data/ and conf/mfcc.conf")


def run(args: Namespace) -> None:
    ru.prepare(args.out, args.corpus_dir, args.overwrite)
