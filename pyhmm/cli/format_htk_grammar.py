"""Copy a lang directory and add G.fst, made from an HParse grammar or an SLF word network."""

import logging
from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.formats.htk.grammar import read_network
from pyhmm.formats.kaldi.fst import write_fst
from pyhmm.formats.text import read_text, split_fields
from pyhmm.graph.lang import Lang
from pyhmm.graph.prepare_lang import copy_lang
from pyhmm.interop.networks import network_to_fst

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    meaning = 'words that stand for silence, as "SENT-START SENT-END"'
    parser.option("--silent", None, f"{meaning} (default: those of silent_words.txt in lang)")
    parser.option("--word-penalty", 0.0, "cost added to each word: HVite's -p over minus its -s")
    parser.path("lang", "lang directory")
    parser.path("grammar", "HParse grammar or SLF network, gzipped or not")
    parser.path("out", "directory to write; it may be the lang directory itself")


def run(args: Namespace) -> None:
    lang = Lang.read(args.lang)
    listed = args.lang / "silent_words.txt"
    silent = args.silent
    if silent is None:
        silent = read_text(listed) if listed.exists() else ""
    names = split_fields(silent.replace("\n", " "))
    grammar = network_to_fst(read_network(args.grammar), lang.words, names, args.grammar)
    grammar.arcs["cost"] += args.word_penalty * (grammar.arcs["olabel"] > 0)
    copy_lang(args.lang, args.out)
    write_fst(args.out / "G.fst", grammar)
    sizes = grammar.num_states, len(grammar.arcs)
    log.info("wrote %s: %d states, %d arcs", args.out / "G.fst", *sizes)
