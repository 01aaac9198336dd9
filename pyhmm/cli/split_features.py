"""Grow a scalar net for each feature under one budget, and join them into a model."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import split_features


def add_arguments(parser: Parser) -> None:
    add_step(parser, split_features)


def run(args: Namespace) -> None:
    call_step(split_features, args)
