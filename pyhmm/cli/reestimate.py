"""Train any model further, keeping its states and scenes. Each utterance's scene is hidden."""

from argparse import Namespace
from importlib import import_module

from pyhmm.cli import _kaldi_options
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import reestimate
from pyhmm.steps.framework.checks import one_of

# The methods that end with this step: their modules in pyhmm.steps, and their options there.
_METHODS = {"scenes": "TrainScenesOptions", "sss": "TrainSssOptions", "fdsss": "TrainFdsssOptions"}


def add_arguments(parser: Parser) -> None:
    meaning = f"take the defaults of this method's last stage: {', '.join(_METHODS)}"
    parser.option("--method", None, meaning, one_of(*_METHODS))
    add_step(parser, reestimate)
    _kaldi_options.add_for_training(parser)


def parse(parser: Parser, words: list[str]) -> Namespace:
    args = parser.parse(words)
    if args.method is None:
        return args
    options = getattr(import_module(f"pyhmm.steps.{args.method}"), _METHODS[args.method])
    parser.set_defaults(**options().reestimation())
    return parser.parse(words)


def run(args: Namespace) -> None:
    call_step(reestimate, args)
