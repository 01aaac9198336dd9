"""Write a model's final features as HTK files or as a Kaldi data directory."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.export import export_htk_features, export_kaldi_features
from pyhmm.features.source import FeatureSource
from pyhmm.model.directory import is_adapted, load_model

log = logging.getLogger(__name__)
_FORMATS = ("htk", "kaldi")


def add_arguments(parser: Parser) -> None:
    parser.add_argument("--format", required=True, choices=_FORMATS, help="who will read them")
    parser.option("--transform-dir", None, "directory of this data's fMLLR transforms", Path)
    parser.path("exp", "model directory")
    parser.path("data", "data directory with features")
    parser.path("out", "directory to write")


def run(args: Namespace) -> None:
    model = load_model(args.exp)
    source = FeatureSource(DataDir.read(args.data), model.front_end, model.dim, args.transform_dir)
    if is_adapted(args.exp) and not args.transform_dir:
        problem = "is speaker-adapted, and these features suit only its alignment model"
        log.warning("%s %s: give --transform-dir", args.exp, problem)
    if args.format == "htk":
        export_htk_features(source, args.out, args.overwrite)
    else:
        export_kaldi_features(source, args.out)
