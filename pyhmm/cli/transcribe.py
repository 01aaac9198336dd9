"""Recognise the words of recordings, into text, TextGrid, CTM and MLF files.

The graph is EXP/graph, or --graph, or is built from --lexicon and --lm.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli import _recordings
from pyhmm.cli._arguments import Parser
from pyhmm.recordings.folders import Recording
from pyhmm.recordings.records import Transcript
from pyhmm.recordings.transcriber import Transcriber


def add_arguments(parser: Parser) -> None:
    parser.option("--graph", None, "graph directory (default: EXP/graph)", Path)
    parser.option("--lexicon", None, "lexicon to build a graph from, with --lm", Path)
    parser.option("--lm", None, "ARPA language model to build it from", Path)
    parser.option("--lm-weight", 12.0, "weight of the language model against the acoustics")
    parser.path("exp", "model directory: pyhmm's, Kaldi's, or HTK's hmmdefs, hmmlist and config")
    _recordings.add_arguments(parser)


def output(args: Namespace) -> Path:
    return args.out


def run(args: Namespace) -> int:
    batch = _recordings.Batch(args, aligning=False)
    options = ("graph", "lexicon", "lm", "lm_weight", "mfcc_config")
    transcriber = Transcriber(args.exp, **{name: getattr(args, name) for name in options})

    def work(recording: Recording) -> Transcript:
        return transcriber.transcribe(recording.audio, channel=args.channel)

    for _ in batch.results(work):
        pass
    return batch.finish()
