"""Write the word numbers and the alignment of each lattice's best path."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.cli._lattices import input_argument, optional_writer, require_some, scale_options
from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.table import encode_int_vector, read_table
from pyhmm.lattice.paths import best_path, path_lattice, path_words
from pyhmm.lattice.weights import arc_costs
from pyhmm.scoring.vocabulary import Vocabulary

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    scale_options(parser)
    parser.option("--word-symbol-table", None, "words.txt, to show the words as well", Path)
    input_argument(parser)
    parser.add_argument("words", nargs="?", help="wspecifier for the word numbers")
    parser.add_argument("alignments", nargs="?", help="wspecifier for the transition ids")


def run(args: Namespace) -> None:
    vocabulary = args.word_symbol_table and Vocabulary(args.word_symbol_table)
    done = 0
    with (
        optional_writer(args.words, encode_int_vector) as words,
        optional_writer(args.alignments, encode_int_vector) as alignments,
    ):
        for key, lattice in read_table(args.lattices, read_lattice):
            if lattice.num_states == 0:
                log.warning("%s: the lattice is empty", key)
                continue
            path = best_path(lattice, arc_costs(lattice, args.acoustic_scale, args.lm_scale))
            numbers = path_words(lattice, path)
            if words:
                words.write(key, numbers)
            if alignments:
                alignments.write(key, path_lattice(lattice, path).alignments)
            if vocabulary:
                log.info("%s %s", key, " ".join(vocabulary.spell(numbers.tolist())))
            done += 1
        require_some(done, args.lattices)
