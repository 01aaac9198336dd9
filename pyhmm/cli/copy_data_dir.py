"""Copy a data directory, renaming its utterances and speakers if asked."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import copy_data_dir, validate_data_dir


def add_arguments(parser: Parser) -> None:
    add_step(parser, copy_data_dir, without=("no_spk_sort", "non_print"))
    parser.option("--validate-opts", "", "options of validate_data_dir.sh, which checks the copy")


def run(args: Namespace) -> None:
    checker = Parser("--validate-opts", "")
    add_step(checker, validate_data_dir, without=("data",))
    flags = checker.parse(args.validate_opts.split())
    call_step(copy_data_dir, args, no_spk_sort=flags.no_spk_sort, non_print=flags.non_print)
