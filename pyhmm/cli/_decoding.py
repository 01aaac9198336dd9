"""Options and scoring that the decoding steps share."""

import os
import subprocess
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pyhmm.cli._arguments import Parser, non_negative, positive, positive_number, split_words
from pyhmm.errors import InputError
from pyhmm.graph.lang import Lang
from pyhmm.model.model import Model
from pyhmm.search.multiplex import SceneSearch
from pyhmm.search.recognise import DecodeOptions
from pyhmm.search.trellis import Pruning

_SCORER = Path("local/score.sh")


def add_arguments(parser: Parser) -> None:
    parser.job_options()
    parser.option("--beam", 13.0, "search beam", positive_number)
    meaning = "how far behind the best a lattice path may be"
    parser.option("--lattice-beam", 6.0, meaning, non_negative)
    parser.option("--max-active", 7000, "most states kept in a frame", positive)
    parser.option("--min-active", 200, "fewest states kept in a frame", positive)
    parser.option("--acwt", 0.083333, "weight of the acoustic scores in pruning", positive_number)
    parser.option("--scene-beam", None, "drop a scene this far behind (default: 100)", non_negative)
    parser.option("--exact-scenes", False, "search once for each scene, not all at once")
    meaning = "let the scene switch between words, at this cost"
    parser.option("--switch-penalty", None, meaning, non_negative)
    parser.option("--num-threads", 1, "threads for each job", positive)
    parser.option("--skip-scoring", False, "stop after the lattices")
    parser.option("--scoring-opts", "", "options for local/score.sh")
    parser.refuse("--parallel-opts", "give launcher options in --cmd", "")
    parser.path("graph", "graph directory")
    parser.path("data", "data directory with features")
    parser.path("decode", "directory for the lattices, inside the model directory")


def log_path(args: Namespace) -> Path:
    return args.decode / "log/decode.log"


def scorer(args: Namespace) -> Callable[[Path], int]:
    """Checks now what scoring a decode directory will need."""
    if args.skip_scoring:
        return lambda _: 0
    if not os.access(_SCORER, os.X_OK):
        cure = "link it to steps/score_kaldi.sh, or give --skip-scoring true"
        raise InputError(f"missing or not executable; {cure}", _SCORER)
    options = ["--cmd", args.cmd, *split_words(args.scoring_opts, "--scoring-opts")]
    return lambda decode: subprocess.call([_SCORER, *options, args.data, args.graph, decode])


def decode_options(args: Namespace, model: Model) -> DecodeOptions:
    pruning = Pruning(args.acwt, args.beam, args.max_active, args.min_active)
    return DecodeOptions(pruning, args.lattice_beam, _scene_search(args, model))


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
