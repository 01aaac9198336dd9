"""Synthesise the demo corpus: digits and letters in many voices and noises.

The speech is synthetic, from espeak-ng. No voice of dev or test is heard in training.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser, positive
from pyhmm.corpus.recipes import demo


def add_arguments(parser: Parser) -> None:
    parser.option("--per-voice", 40, "training utterances a voice; dev and test get half", positive)
    parser.option("--nj", 4, "number of threads", positive)
    parser.overwrite_option()
    parser.path("out", "the folder that receives data/ and conf/mfcc.conf")


def run(args: Namespace) -> None:
    demo.prepare(args.out, args.per_voice, args.nj, args.overwrite)
