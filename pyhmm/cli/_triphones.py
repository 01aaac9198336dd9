"""Options that the steps which build a decision tree share."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from pyhmm.cli import _training
from pyhmm.cli._arguments import Parser, positive
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.options import parse_options
from pyhmm.model.context import Key
from pyhmm.model.directory import load_model
from pyhmm.model.model import Model
from pyhmm.train.alignment import Alignment
from pyhmm.train.archives import read_alignment
from pyhmm.train.sizes import supported_gaussians
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.systems import TreeOptions
from pyhmm.train.trainer import Schedule


@dataclass(frozen=True)
class _ContextOptions:
    context_width: int = 3
    central_position: int = 1


def add_arguments(parser: Parser, power: float = 0.25) -> None:
    parser.job_options(None)
    parser.option("--questions", None, "phone sets, one a line, or HHEd's QS lines", Path)
    parser.option("--even-start", True, "spread each aligned phone evenly over its states first")
    meaning = "the states at each position of a phone share their Gaussians (PTM)"
    parser.option("--tied-mixtures", False, meaning)
    parser.option("--train-tree", True, "false keeps the source model's tree")
    parser.option("--cluster-thresh", -1.0, "merge leaves that lose less; -1: the weakest split")
    parser.option("--context-opts", "", "--context-width=2 --central-position=1 for left biphones")
    _training.add_schedule_options(parser, 35, 25, "10 20 30", power)
    _training.add_alignment_options(parser)
    chosen = "; auto, or leaving out both, chooses it from the data"
    parser.add_argument("leaves", type=_size, nargs="?", help="most states of the tree" + chosen)
    parser.add_argument("gaussians", type=_size, nargs="?", help="Gaussians to grow to" + chosen)
    _training.add_aligned_inputs(parser)
    parser.path("exp", "directory for the new model and its alignments")


def _size(text: str) -> int:
    return 0 if text == "auto" else positive(text)


def parse(parser: Parser, words: list[str]) -> Namespace:
    args = parser.parse(words)
    if args.leaves is not None and args.gaussians is None:
        parser.error("give both the leaves and the Gaussians, or neither")
    return args


def source_and_alignment(args: Namespace, speech: TranscribedSpeech) -> tuple[Model, Alignment]:
    source = load_model(args.ali)
    source.check_phones(speech.lang.phones, args.lang / "phones.txt")
    return source, read_alignment(args.ali, speech, source)


def settings(args: Namespace, speech: TranscribedSpeech) -> tuple[TreeOptions, Schedule]:
    if args.tied_mixtures and (args.cluster_thresh > 0 or not args.train_tree):
        cure = "leave out --cluster-thresh and --train-tree"
        raise InputError(f"--tied-mixtures needs a new tree whose leaves are not merged; {cure}")
    tree = TreeOptions(
        args.leaves or None,
        args.questions and _training.phone_sets(args.questions, speech.lang),
        None if args.cluster_thresh < 0 else args.cluster_thresh,
        _keys(args.context_opts),
        args.even_start,
        args.tied_mixtures,
        not args.train_tree,
    )
    gaussians = args.gaussians or supported_gaussians(speech.num_frames)
    return tree, _training.schedule(args, gaussians, args.beam)


def _keys(text: str) -> list[Key]:
    options = parse_options(_ContextOptions, text)
    left = options.central_position
    right = options.context_width - options.central_position - 1
    if not {left, right} <= {0, 1}:
        problem = "--context-opts is not supported beyond one phone on each side"
        raise InputError(f"{problem}; use triphones or biphones")
    return [Key.LEFT] * left + [Key.PHONE] + [Key.RIGHT] * right + [Key.PDF_CLASS]
