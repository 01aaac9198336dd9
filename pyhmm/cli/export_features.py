"""Write a model's final features as HTK files or as a Kaldi data directory."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.export import export_htk_features, export_kaldi_features
from pyhmm.features.source import FeatureSource
from pyhmm.model.directory import load_model

_WRITERS = {"htk": export_htk_features, "kaldi": export_kaldi_features}


def add_arguments(parser: Parser) -> None:
    parser.add_argument("--format", required=True, choices=_WRITERS, help="who will read them")
    parser.option("--transform-dir", None, "directory of this data's fMLLR transforms", Path)
    parser.path("exp", "model directory")
    parser.path("data", "data directory with features")
    parser.path("out", "directory to write")


def run(args: Namespace) -> None:
    model = load_model(args.exp)
    source = FeatureSource(DataDir.read(args.data), model.front_end, model.dim, args.transform_dir)
    _WRITERS[args.format](source, args.out)
