"""The command line of the steps that build a decision tree, which starts with two sizes."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from pyhmm.cli import _kaldi_options
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step

_LEFT_OUT = object()  # as distinct from auto, which is None


def add_arguments(parser: Parser, step: Callable[..., Any]) -> None:
    add_step(parser, step, positional=("leaves", "gaussians", "data", "lang", "ali", "exp"))
    parser.set_defaults(leaves=_LEFT_OUT, gaussians=_LEFT_OUT)
    _kaldi_options.add_for_training(parser)


def parse(parser: Parser, words: list[str]) -> Namespace:
    args = parser.parse(words)
    if args.leaves is _LEFT_OUT:
        del args.leaves, args.gaussians
    elif args.gaussians is _LEFT_OUT:
        parser.error("give both the leaves and the Gaussians, or neither")
    return args
