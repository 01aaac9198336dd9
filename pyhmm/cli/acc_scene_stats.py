"""Count how each combination of utterance tags uses a model's Gaussians."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli import _training
from pyhmm.cli._arguments import Parser, positive
from pyhmm.corpus.conditions import Conditions, informative_tags
from pyhmm.errors import InputError
from pyhmm.methods.scenes.discovery import cluster_utterances
from pyhmm.methods.scenes.statistics import count_components, write_statistics

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.job_options(None)
    parser.option("--tags", "", 'the tags to use, as "gender noise" (default: all that there are)')
    parser.option("--discover", False, "cluster the utterances, even though they have tags")
    parser.option("--clusters", 18, "how many clusters stand in for tags", positive)
    _training.add_aligned_inputs(parser)
    parser.path("stats", "file to write")


jobs = _training.jobs_of_alignments


def log_path(args: Namespace) -> Path:
    return args.stats.parent / "log/acc_scene_stats.log"


def run(args: Namespace) -> None:
    if args.discover and args.tags:
        raise InputError("--discover true uses no tags; leave out --tags")
    model, speech, alignment = _training.aligned_speech(args)
    if model.states.sizes.max() < 2:
        problem = "every state has one Gaussian, so scenes have no weights to differ in"
        raise InputError(f"{problem}; train with about 20 Gaussians a state", args.ali)
    names = args.tags.split() or ([] if args.discover else speech.data.tag_names())
    if not args.tags and names and all(len(set(speech.data.tag(n).values())) == 1 for n in names):
        log.warning("no tag has more than one value: %s", ", ".join(names))
        names = []
    if names:
        tags = informative_tags(speech.data, names)
    else:
        log.info("discovering scenes among %d clusters of utterances", args.clusters)
        tags = {"cluster": cluster_utterances(speech, model, alignment, args.clusters)}
    conditions = Conditions.from_tags(tags)
    write_statistics(args.stats, count_components(speech, model, alignment, conditions))
    log.info("%d conditions of %s", len(conditions), ", ".join(tags))
