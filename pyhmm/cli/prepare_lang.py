"""Make a lang directory from a lexicon and its lists of phones."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import prepare_lang


def add_arguments(parser: Parser) -> None:
    add_step(
        parser, prepare_lang, positional=("dict_dir", "oov", "tmp", "lang"), required=("oov", "tmp")
    )
    parser.config_option()
    parser.refuse("--unk-fst", "give the OOV word a pronunciation instead", harmless="")


def run(args: Namespace) -> None:
    call_step(prepare_lang, args)
