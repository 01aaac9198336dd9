"""Cluster conditions into scenes by questions on their tags, and save the tree as XML."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, non_negative, positive
from pyhmm.corpus.tag_questions import read_tag_questions
from pyhmm.methods.scenes.statistics import read_statistics
from pyhmm.methods.scenes.tree import grow_tree
from pyhmm.methods.scenes.tree_file import write_tree

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.option("--num-scenes", 18, "most scenes that the tree may have", positive)
    meaning = "log-likelihood that a split must gain (default: the number of weights that it adds)"
    parser.option("--min-gain", None, meaning, non_negative)
    parser.option("--questions", None, "file of questions, in place of the automatic ones", Path)
    parser.path("stats", "statistics from acc-scene-stats")
    parser.path("tree", "XML file to write")


def run(args: Namespace) -> None:
    stats = read_statistics(args.stats)
    questions = args.questions and read_tag_questions(args.questions, stats.conditions.columns)
    min_gain = stats.free_weights if args.min_gain is None else args.min_gain
    tree = grow_tree(stats, args.num_scenes, min_gain, questions)
    write_tree(args.tree, tree)
    count = len(tree.leaves())
    why = f": no further question gains {min_gain:.0f}" if count < args.num_scenes else ""
    log.info("%d of at most %d scenes%s", count, args.num_scenes, why)
