"""Train cross-word triphones, tied by a decision tree, on features with deltas."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from pyhmm.cli import _training
from pyhmm.cli._arguments import Parser, positive
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.options import parse_options
from pyhmm.model.context import Key
from pyhmm.model.directory import load_model
from pyhmm.train.archives import read_alignment
from pyhmm.train.systems import TreeOptions, train_triphones


@dataclass(frozen=True)
class _ContextOptions:
    context_width: int = 3
    central_position: int = 1


def add_arguments(parser: Parser) -> None:
    parser.job_options(None)
    parser.option("--questions", None, "phone sets, one a line, or HHEd's QS lines", Path)
    parser.option("--even-start", True, "spread each aligned phone evenly over its states first")
    meaning = "the states at each position of a phone share their Gaussians (PTM)"
    parser.option("--tied-mixtures", False, meaning)
    parser.option("--cluster-thresh", -1.0, "merge leaves that lose less; -1: the weakest split")
    parser.option("--context-opts", "", "--context-width=2 --central-position=1 for left biphones")
    _training.add_schedule_options(parser, 35, 25, "10 20 30")
    _training.add_alignment_options(parser)
    _training.add_front_end_options(parser)
    parser.add_argument("leaves", type=positive, help="most states that the tree may have")
    parser.add_argument("gaussians", type=positive, help="number of Gaussians to grow to")
    _training.add_aligned_inputs(parser)
    parser.path("exp", "directory for the new model and its alignments")


def log_path(args: Namespace) -> Path:
    return args.exp / "log/train.log"


threads = _training.threads_of_alignments


def run(args: Namespace) -> None:
    schedule = _training.schedule(args, args.gaussians, args.beam)
    keys, source = _keys(args.context_opts), load_model(args.ali)
    speech = _training.speech_with_deltas(args, threads(args))
    source.check_phones(speech.lang.phones, args.lang / "phones.txt")
    questions = args.questions and _training.phone_sets(args.questions, speech.lang)
    if args.tied_mixtures and args.cluster_thresh > 0:
        raise InputError("leaves are not merged with --tied-mixtures; leave out --cluster-thresh")
    merge_below = None if args.cluster_thresh < 0 else args.cluster_thresh
    tree = TreeOptions(
        args.leaves, questions, merge_below, keys, args.even_start, args.tied_mixtures
    )
    alignment = read_alignment(args.ali, speech, source)
    _training.save_trained(
        args.exp, speech, train_triphones(speech, source, alignment, tree, schedule)
    )


def _keys(text: str) -> list[Key]:
    options = parse_options(_ContextOptions, text)
    left, right = options.central_position, options.context_width - options.central_position - 1
    if not {left, right} <= {0, 1}:
        problem = "--context-opts is not supported beyond one phone on each side"
        raise InputError(f"{problem}; use triphones or biphones")
    return [Key.LEFT] * left + [Key.PHONE] + [Key.RIGHT] * right + [Key.PDF_CLASS]
