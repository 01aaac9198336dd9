"""Print a scene tree."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.methods.scenes.tree_file import read_tree, tree_lines


def add_arguments(parser: Parser) -> None:
    parser.path("tree", "scenes.xml, or the directory that holds it")


def run(args: Namespace) -> None:
    path = args.tree / "scenes.xml" if args.tree.is_dir() else args.tree
    print(*tree_lines(read_tree(path)), sep="\n")
