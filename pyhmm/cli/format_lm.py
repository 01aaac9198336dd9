"""Copy a lang directory and add G.fst, made from an ARPA language model."""

import logging
from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.formats.arpa import read_arpa
from pyhmm.formats.kaldi.fst import write_fst
from pyhmm.graph.grammar_fst import make_grammar_fst
from pyhmm.graph.lang import Lang
from pyhmm.graph.prepare_lang import copy_lang

log = logging.getLogger(__name__)

_CURE = "make the directory with utils/prepare_lang.sh"


def add_arguments(parser: Parser) -> None:
    parser.path("lang", "lang directory")
    parser.path("arpa", "language model of any order, gzipped or not")
    parser.path("lexicon", "not read: Kaldi checks it for words without phones, which we refuse")
    parser.path("out", "directory to write; it may be the lang directory itself")


def run(args: Namespace) -> None:
    lang = Lang.read(args.lang)
    if "#0" not in lang.words:
        raise InputError(f"the back-off symbol #0 is missing; {_CURE}", args.lang / "words.txt")
    grammar = make_grammar_fst(read_arpa(args.arpa), lang.words, args.arpa)
    copy_lang(args.lang, args.out)
    write_fst(args.out / "G.fst", grammar)
    sizes = grammar.num_states, len(grammar.arcs)
    log.info("wrote %s: %d states, %d arcs", args.out / "G.fst", *sizes)
