"""Write Kaldi's transcripts as an HTK master label file."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.formats.htk.labels import Label, write_mlf
from pyhmm.interop.labels import utterance_entry
from pyhmm.scoring.transcripts import read_transcripts


def add_arguments(parser: Parser) -> None:
    parser.add_argument("text", help="lines of an utterance and its words; - is standard input")
    parser.path("mlf", "file to write")


def run(args: Namespace) -> None:
    transcripts = read_transcripts(args.text).items()
    write_mlf(args.mlf, [utterance_entry(key, [*map(Label, words)]) for key, words in transcripts])
