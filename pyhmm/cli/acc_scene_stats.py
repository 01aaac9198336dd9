"""Count how each combination of utterance tags uses a model's Gaussians."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import acc_scene_stats


def add_arguments(parser: Parser) -> None:
    add_step(parser, acc_scene_stats)


def run(args: Namespace) -> None:
    call_step(acc_scene_stats, args)
