"""Compile a lang directory and a model into the decoding graph HCLG."""

import logging
from argparse import SUPPRESS, Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, non_negative
from pyhmm.graph.decoding import decoding_fst, write_graph_dir
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import load_model
from pyhmm.model.transitions import Scales

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.option(
        "--transition-scale",
        None,
        "weight of where paths go (default: the model's, mostly 1)",
        non_negative,
    )
    parser.option("--self-loop-scale", 0.1, "weight of how long they stay", non_negative)
    parser.add_argument("--remove-oov", action="store_true", help="never output the OOV word")
    # Old recipes name the context; here as in Kaldi the tree decides it.
    parser.add_argument("--mono", "--left-biphone", action="store_true", help=SUPPRESS)
    parser.refuse("--quinphone", "context is one phone on each side")
    parser.path("lang", "lang directory with G.fst")
    parser.path("model", "model directory")
    parser.path("graph", "directory for the graph")


def output(args: Namespace) -> Path:
    return args.graph


def run(args: Namespace) -> None:
    lang = Lang.read(args.lang)
    model = load_model(args.model)
    scales = Scales(
        model.transition_scale if args.transition_scale is None else args.transition_scale,
        args.self_loop_scale,
    )
    fst = decoding_fst(lang, model, scales, args.remove_oov)
    write_graph_dir(args.graph, fst, lang, model)
    log.info("%s has %d states and %d arcs", args.graph / "HCLG.fst", fst.num_states, len(fst.arcs))
