"""Compute each speaker's statistics for mean and variance normalisation."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.cli._features import add_folders, data_folder, log_file
from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.speaker_stats import make_cmvn

output = data_folder


def add_arguments(parser: Parser) -> None:
    add_folders(parser)
    parser.add_argument("--fake", action="store_true", help="statistics that normalise nothing")
    parser.option("--fake-dims", None, "dimensions to leave unnormalised, as 13:14:15", dimensions)
    parser.refuse("--two-channel", "give each side of the call its own segments")


def dimensions(text: str) -> list[int]:
    return [int(field) for field in text.split(":") if field]


def log_path(args: Namespace) -> Path:
    return log_file(args, "cmvn_{}.log")


def run(args: Namespace) -> None:
    fake_dims = None if args.fake else args.fake_dims or ()
    make_cmvn(DataDir.read(args.data), args.out or args.data / "data", fake_dims)
