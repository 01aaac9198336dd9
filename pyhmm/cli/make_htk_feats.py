"""Compute a data directory's features as HTK's HCopy does."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.cli._features import (
    add_folders,
    add_storage_options,
    data_folder,
    extract_to_data,
    log_file,
)
from pyhmm.features.htk_settings import read_audio_config
from pyhmm.files import require_file
from pyhmm.formats.htk.config import read_config

output = data_folder


def add_arguments(parser: Parser) -> None:
    add_folders(parser)
    parser.option("--htk-config", "conf/htk.conf", "HTK config with the coding parameters", Path)
    add_storage_options(parser, compress=False)


def log_path(args: Namespace) -> Path:
    return log_file(args, "make_htk_feats_{}.1.log")


def run(args: Namespace) -> None:
    config = read_config(require_file(args.htk_config, "give the config that HCopy would take"))
    extract_to_data(args, *read_audio_config(config))
