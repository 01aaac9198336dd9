"""Decode a data directory into lattices, then score them with local/score.sh.

The model is the one in the directory above the decode directory.
"""

import logging
import os
import subprocess
from argparse import Namespace
from pathlib import Path

import numpy as np

from pyhmm.cli._arguments import Parser, non_negative, positive, positive_number, split_words
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.graph.decoding import read_graph_dir
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import load_model
from pyhmm.model.model import Model
from pyhmm.search.multiplex import SceneSearch
from pyhmm.search.recognise import DecodeOptions, Recogniser, write_lattices
from pyhmm.search.trellis import Pruning

log = logging.getLogger(__name__)
_SCORER = Path("local/score.sh")


def add_arguments(parser: Parser) -> None:
    parser.job_options()
    parser.option("--beam", 13.0, "search beam", positive_number)
    parser.option(
        "--lattice-beam", 6.0, "how far behind the best a lattice path may be", non_negative
    )
    parser.option("--max-active", 7000, "most states kept in a frame", positive)
    parser.option("--min-active", 200, "fewest states kept in a frame", positive)
    parser.option("--acwt", 0.083333, "weight of the acoustic scores in pruning", positive_number)
    parser.option("--model", "", "model file, in place of final.mdl")
    parser.option("--iter", "final", "decode with ITER.mdl")
    parser.option("--transform-dir", "", "directory of fMLLR transforms, trans.N")
    parser.option("--scene-beam", None, "drop a scene this far behind (default: 100)", non_negative)
    parser.option("--exact-scenes", False, "search once for each scene, not all at once")
    meaning = "let the scene switch between words, at this cost"
    parser.option("--switch-penalty", None, meaning, non_negative)
    parser.option("--scene", "", "decode in this scene alone")
    parser.option("--num-threads", 1, "threads for each job", positive)
    parser.option("--stage", 0, "1 keeps the lattices and only scores")
    parser.option("--skip-scoring", False, "stop after the lattices")
    parser.option("--scoring-opts", "", "options for local/score.sh")
    parser.refuse("--parallel-opts", "give launcher options in --cmd", "")
    parser.refuse("--decode-extra-opts", "use this step's own options", "")
    parser.path("graph", "graph directory")
    parser.path("data", "data directory with features")
    parser.path("decode", "directory for the lattices, inside the model directory")


def log_path(args: Namespace) -> Path:
    return args.decode / "log/decode.log"


def threads(args: Namespace) -> int:
    return args.nj * args.num_threads


def run(args: Namespace) -> int:
    if not args.skip_scoring and not os.access(_SCORER, os.X_OK):
        cure = "link it to steps/score_kaldi.sh, or give --skip-scoring true"
        raise InputError(f"missing or not executable; {cure}", _SCORER)
    scoring_options = split_words(args.scoring_opts, "--scoring-opts")
    if args.stage <= 0:
        _decode(args)
    if args.skip_scoring:
        return 0
    options = ["--cmd", args.cmd, *scoring_options]
    return subprocess.call([_SCORER, *options, args.data, args.graph, args.decode])


def _decode(args: Namespace) -> None:
    home = args.decode.parent
    path = args.model or (home if args.iter in ("", "final") else home / f"{args.iter}.mdl")
    model = load_model(Path(path))
    if args.scene:
        model = model.in_scene(model.scene_number(args.scene, Path(path)))
    if (home / "final.alimdl").exists() and not (args.transform_dir or args.model):
        log.warning("%s is speaker-adapted, and does badly without --transform-dir", home)
    transforms = Path(args.transform_dir) if args.transform_dir else None
    source = FeatureSource(DataDir.read(args.data), model.front_end, model.dim, transforms)
    pruning = Pruning(args.acwt, args.beam, args.max_active, args.min_active)
    graph, start = read_graph_dir(args.graph, model)
    options = DecodeOptions(pruning, args.lattice_beam, _scene_search(args, model))
    recogniser = Recogniser(model, graph, start, options)
    write_lattices(args.decode, recogniser, source, args.nj, args.num_threads)


def _scene_search(args: Namespace, model: Model) -> SceneSearch | None:
    if model.states.num_scenes == 1:
        return None
    if args.switch_penalty is None:
        beam = SceneSearch.beam if args.scene_beam is None else args.scene_beam
        return SceneSearch(model.states.scene_priors, beam, args.exact_scenes)
    if args.exact_scenes or args.scene_beam is not None:
        cure = "leave out --exact-scenes and --scene-beam"
        raise InputError(f"--switch-penalty keeps all scenes open in one search; {cure}")
    kinds = Lang.read(args.graph).word_boundary
    if kinds is None:
        cure = "prepare the lang directory with position-dependent phones"
        raise InputError(f"--switch-penalty needs phones that mark words; {cure}", args.graph)
    opening = [phone for phone, kind in kinds.items() if kind in ("begin", "singleton", "nonword")]
    starts = model.transitions.entering(opening)
    return SceneSearch(model.states.scene_priors, np.inf, False, args.switch_penalty, starts)
