"""Compute the MFCC features of a data directory."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.cli._features import add_extraction_arguments, data_folder, log_file, run_extraction

output = data_folder


def add_arguments(parser: Parser) -> None:
    add_extraction_arguments(parser, "mfcc")


def log_path(args: Namespace) -> Path:
    return log_file(args, "make_mfcc_{}.1.log")


def run(args: Namespace) -> None:
    run_extraction(args, "mfcc")
