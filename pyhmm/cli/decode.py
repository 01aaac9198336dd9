"""Decode a data directory into lattices, then score them with local/score.sh.

The model is the one in the directory above the decode directory.
"""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli import _decoding
from pyhmm.cli._arguments import Parser
from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.source import FeatureSource
from pyhmm.graph.decoding import read_graph_dir
from pyhmm.model.directory import files_in_doubt, is_adapted, load_model
from pyhmm.search.recognise import Recogniser, write_lattices

log = logging.getLogger(__name__)
log_path = _decoding.log_path


def add_arguments(parser: Parser) -> None:
    _decoding.add_arguments(parser)
    parser.option("--model", "", "model file, in place of final.mdl")
    parser.option("--iter", "final", "decode with ITER.mdl")
    parser.option("--transform-dir", "", "directory of fMLLR transforms, trans.N")
    parser.option("--scene", "", "decode in this scene alone")
    parser.option("--stage", 0, "1 keeps the lattices and only scores")
    parser.refuse("--decode-extra-opts", "use this step's own options", "")


def run(args: Namespace) -> int:
    score = _decoding.scorer(args)
    if args.stage <= 0:
        _decode(args)
    return score(args.decode)


def _decode(args: Namespace) -> None:
    home = args.decode.parent
    path = args.model or (home if args.iter in ("", "final") else home / f"{args.iter}.mdl")
    model = load_model(Path(path))
    if args.scene:
        model = model.in_scene(model.scene_number(args.scene, Path(path)))
    if not args.transform_dir and is_adapted(Path(args.model or home)):
        log.warning("%s is speaker-adapted: use steps/decode_fmllr.sh, or --transform-dir", path)
    elif model.front_end.transform is not None and not (args.transform_dir or args.model):
        _warn_of_doubts(files_in_doubt(home, model), home)
    transforms = Path(args.transform_dir) if args.transform_dir else None
    source = FeatureSource(DataDir.read(args.data), model.front_end, model.dim, transforms)
    options = _decoding.decode_options(args, model)
    recogniser = Recogniser(model, *read_graph_dir(args.graph, model), options)
    write_lattices(args.decode, recogniser, source, args.nj, args.num_threads)


def _warn_of_doubts(files: list[str], home: Path) -> None:
    """An LDA model away from its training's results may be a speaker-adapted one."""
    if files:
        cure = "copy any that its training left, and if it is SAT, use steps/decode_fmllr.sh"
        log.warning("%s came without %s; %s", home, ", ".join(files), cure)
