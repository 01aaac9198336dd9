"""Copy a lang directory and add G.fst, made from an ARPA language model."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.files import copy_file, require_file
from pyhmm.formats.arpa import read_arpa
from pyhmm.formats.kaldi.fst import write_fst
from pyhmm.graph.grammar_fst import make_grammar_fst
from pyhmm.graph.lang import Lang
from pyhmm.graph.prepare_lang import remove_phone_lists

log = logging.getLogger(__name__)

_REQUIRED = ("phones.txt", "topo", "L.fst", "L_disambig.fst", "words.txt")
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
    if args.out.resolve() != args.lang.resolve():
        _copy_lang(args.lang, args.out)
    write_fst(args.out / "G.fst", grammar)
    sizes = grammar.num_states, len(grammar.arcs)
    log.info("wrote %s: %d states, %d arcs", args.out / "G.fst", *sizes)


def _copy_lang(source: Path, target: Path) -> None:
    lists = [path for path in require_file(source / "phones", _CURE).iterdir() if path.is_file()]
    files = [*lists, *source.glob("oov.*"), *(require_file(source / n, _CURE) for n in _REQUIRED)]
    for name in ("G.fst", "oov.int", "oov.txt"):  # they would not match the new words
        (target / name).unlink(missing_ok=True)
    remove_phone_lists(target)
    for path in files:
        copy_file(path, target / path.relative_to(source))
