"""Options of Kaldi's training scripts that have no part in `pyhmm.steps`."""

from pyhmm.cli._arguments import Parser


def refuse_careful(parser: Parser) -> None:
    parser.refuse("--careful", "alignment does not look for an early end", "false")


def add_for_alignment(parser: Parser) -> None:
    parser.option("--use-graphs", False, "either value gives the same: graphs are always compiled")
    refuse_careful(parser)


def add_for_training(parser: Parser) -> None:
    parser.option("--stage", None, "any value gives the same: a step resumes by itself", int)
    refuse_careful(parser)
