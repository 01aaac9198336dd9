"""Sort a data directory's files, and drop the utterances that some of them lack.

The old version of each file that changes is kept in DATA/.backup.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.validate import fix


def add_arguments(parser: Parser) -> None:
    parser.path("data", "data directory")
    parser.option("--utt-extra-files", "", "more files that are keyed by utterance")
    parser.option("--spk-extra-files", "", "more files that are keyed by speaker")


def run(args: Namespace) -> None:
    fix(args.data, args.utt_extra_files.split(), args.spk_extra_files.split())
