"""Scale the graph and acoustic costs of lattices."""

from argparse import Namespace
from functools import partial

from pyhmm.cli._arguments import Parser
from pyhmm.cli._lattices import (
    acoustic_scale,
    rewrite,
    scale_options,
    switch,
    table_arguments,
)
from pyhmm.lattice.weights import scale
from pyhmm.steps.framework.checks import finite


def add_arguments(parser: Parser) -> None:
    scale_options(parser, inverse=True)
    parser.option("--acoustic2lm-scale", 0.0, "share of acoustic cost added to graph cost", finite)
    parser.option("--lm2acoustic-scale", 0.0, "share of graph cost added to acoustic cost", finite)
    switch(parser, "--write-compact", True, "an arc a word; if false, an arc a frame")
    table_arguments(parser)


def run(args: Namespace) -> None:
    scaled = partial(
        scale,
        acoustic_scale=acoustic_scale(args),
        lm_scale=args.lm_scale,
        acoustic_to_lm=args.acoustic2lm_scale,
        lm_to_acoustic=args.lm2acoustic_scale,
    )
    rewrite(args, lambda _, lattice: scaled(lattice), compact=args.write_compact)
