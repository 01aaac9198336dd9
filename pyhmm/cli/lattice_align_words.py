"""Make each arc of lattices one whole word or silence.

Give phones/word_boundary.int, or phones/align_lexicon.int if phones are position-independent.
"""

import logging
from argparse import Namespace
from dataclasses import replace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._lattices import rewrite, switch, table_arguments
from pyhmm.formats.lattice import Lattice
from pyhmm.lattice.align_words import CannotAlignError
from pyhmm.lattice.word_rules import read_word_rule
from pyhmm.scoring.ctm import word_aligner

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.option("--silence-label", 0, "word number for arcs of optional silence")
    parser.option("--partial-word-label", 0, "word number for an unnamed, unfinished last word")
    parser.option("--max-expand", 0.0, "give up after this many steps an arc; 0 means 1000")
    switch(parser, "--output-error-lats", True, "write lattices that end inside a word")
    parser.refuse("--reorder", "self-loops are taken to follow the forward transition", "true")
    parser.refuse("--test", "there is no self-test", "false")
    parser.path("boundaries", "word_boundary.int or align_lexicon.int")
    parser.path("model", "final.mdl, or its directory")
    table_arguments(parser)


def run(args: Namespace) -> None:
    aligner = replace(
        word_aligner(args.model, read_word_rule(args.boundaries)),
        silence_label=args.silence_label,
        partial_word_label=args.partial_word_label,
    )
    if args.max_expand > 0:
        aligner = replace(aligner, max_expand=args.max_expand)

    def align(key: str, lattice: Lattice) -> Lattice | None:
        try:
            aligned, whole = aligner.align(lattice)
        except CannotAlignError as error:
            log.warning("%s is left out: %s", key, error)
            return None
        if not whole:
            log.warning("%s ends inside a word", key)
        return aligned if whole or args.output_error_lats else None

    rewrite(args, align)
