"""Train tied triphones on each speaker's features as fMLLR adapts them.

The front end is the source model's: deltas, or LDA and MLLT.
"""

from argparse import Namespace
from dataclasses import replace
from functools import partial

from pyhmm.cli import _training, _triphones
from pyhmm.cli._arguments import Parser
from pyhmm.files import copy_file
from pyhmm.model.directory import load_alignment_model
from pyhmm.train.adaptation.fmllr import warn_of_unadapted
from pyhmm.train.adaptation.sat import adapt, readapt
from pyhmm.train.systems import train_triphones

parse = _triphones.parse
log_path = _training.log_path
jobs = _training.jobs_of_alignments


def add_arguments(parser: Parser) -> None:
    _triphones.add_arguments(parser, power=0.2)
    parser.option("--fmllr-iters", "2 4 6 12", "iterations that adapt", _training.iteration_numbers)
    _training.add_fmllr_options(parser, 0.0)
    parser.refuse("--exit-stage", "a step runs to its end", "-100")
    parser.refuse("--phone-map", "the source must have the lang directory's phones", "")
    for name in ("tree-stats", "cluster-phones", "compile-questions"):
        parser.refuse(f"--{name}-opts", "give the tree's phone sets with --questions", "")


def run(args: Namespace) -> None:
    source, speech, alignment = _training.aligned_speech(args, will_adapt=True)
    (tree, schedule) = _triphones.settings(args, speech)
    options = _training.fmllr_options(args)
    if not speech.source.transforms:
        speech = adapt(speech, source, load_alignment_model(args.ali, source), alignment, options)
    transform = partial(readapt, options=options)
    schedule = replace(schedule, transform=transform, transform_at=args.fmllr_iters)
    trained = train_triphones(speech, source, alignment, tree, schedule)
    warn_of_unadapted(trained.speech.source.transforms, options)
    if (args.ali / "full.mat").exists():
        copy_file(args.ali / "full.mat", args.exp / "full.mat")
    else:
        (args.exp / "full.mat").unlink(missing_ok=True)
    _training.save_trained(args.exp, trained.speech, trained)
