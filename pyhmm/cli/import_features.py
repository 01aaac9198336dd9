"""Make a data directory's features from HTK's parameter files.

An utterance's id is its file's logical name, without folder or extension. If the data directory
has no utt2spk, one is written in which each utterance is a speaker.
"""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.features.htk_import import import_features
from pyhmm.formats.htk.config import HtkConfig, read_config


def add_arguments(parser: Parser) -> None:
    parser.option("--htk-config", None, "HTK config whose TARGETKIND new models get", Path)
    parser.path("script", "HTK script file that lists the parameter files")
    parser.path("data", "data directory")


def run(args: Namespace) -> None:
    config = read_config(args.htk_config) if args.htk_config else HtkConfig()
    import_features(args.script, args.data, config)
