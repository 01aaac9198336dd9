"""Give a model the scenes of a tree, tying in each state those that are alike or lack data.

Also writes utt2scene, the scene that each utterance's tags put it in.
"""

import logging
from argparse import Namespace
from dataclasses import replace

import numpy as np

from pyhmm.cli._arguments import Parser, non_negative
from pyhmm.corpus.data_dir import write_table
from pyhmm.errors import InputError
from pyhmm.methods.scenes.statistics import read_statistics
from pyhmm.methods.scenes.tree_file import read_tree
from pyhmm.methods.scenes.tying import TyingOptions, scene_model, scene_of_conditions
from pyhmm.model.directory import load_alignment_model, load_model, save_model

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    usual = TyingOptions()
    parser.option("--max-loss", usual.max_loss, "merge siblings that lose less", non_negative)
    parser.option("--min-frames", usual.min_frames, "merge substates with fewer", non_negative)
    parser.path("source", "directory of the model that the statistics are of")
    parser.path("stats", "statistics from acc-scene-stats")
    parser.path("tree", "tree from build-scene-tree")
    parser.path("exp", "directory for the model with scenes")


def run(args: Namespace) -> None:
    source = load_model(args.source)
    stats = read_statistics(args.stats)
    tree = read_tree(args.tree)
    if not np.array_equal(stats.state_offsets, source.states.offsets):
        raise InputError(f"these are not of {args.source}; run acc-scene-stats on it", args.stats)
    scenes = scene_of_conditions(stats, tree, args.tree)
    model = scene_model(source, stats, tree, scenes, TyingOptions(args.max_loss, args.min_frames))
    names = model.states.scene_names
    homes = {u: names[scenes[c]] for u, c in stats.conditions.of_utterance.items()}
    write_table(args.exp / "utt2scene", homes)
    unadapted = None
    if (aligner := load_alignment_model(args.source, source)) is not source:
        states = replace(model.states, gaussians=aligner.states.gaussians)
        unadapted = replace(model, gaussians=aligner.gaussians, states=states)
    save_model(args.exp, model, unadapted)
    log.info("%d scenes, %.1f substates a state", len(names), model.states.substates_per_state)
