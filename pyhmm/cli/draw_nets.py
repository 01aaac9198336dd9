"""Draw each phone's net in an hmnet.xml as SVG."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.methods.sss.drawing import draw_nets
from pyhmm.methods.sss.net_file import read_nets


def add_arguments(parser: Parser) -> None:
    parser.path("hmnet", "hmnet.xml from split-states")
    parser.path("out", "directory for the drawings")


def run(args: Namespace) -> None:
    draw_nets(read_nets(args.hmnet), args.out)
