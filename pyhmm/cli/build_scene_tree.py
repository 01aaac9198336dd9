"""Cluster conditions into scenes by questions on their tags, and save the tree as XML."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import build_scene_tree


def add_arguments(parser: Parser) -> None:
    add_step(parser, build_scene_tree)


def run(args: Namespace) -> None:
    call_step(build_scene_tree, args)
