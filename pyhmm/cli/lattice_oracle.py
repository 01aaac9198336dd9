"""Find the path of each lattice that is closest to its reference, and the overall error."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.cli._lattices import input_argument, optional_writer, require_some
from pyhmm.formats.kaldi.lattice import encode_lattice, read_lattice
from pyhmm.formats.kaldi.stream import Writer
from pyhmm.formats.kaldi.table import encode_int_vector, read_int_vector, read_table
from pyhmm.lattice.paths import path_lattice, path_words
from pyhmm.scoring.counts import Errors
from pyhmm.scoring.oracle import KIND_NAMES, oracle_errors
from pyhmm.scoring.vocabulary import Vocabulary
from pyhmm.steps.framework.checks import colon_integers

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.option("--wildcard-symbols", "", "word numbers not scored, as 1:3:4", colon_integers)
    parser.option("--write-lattices", "", "wspecifier for the closest paths")
    parser.option("--word-symbol-table", None, "words.txt, to show the words as well", Path)
    parser.refuse("--wildcard-symbols-list", "give their numbers to --wildcard-symbols", "")
    input_argument(parser)
    parser.add_argument("references", help="rspecifier of word numbers")
    parser.add_argument("words", help="wspecifier for the closest word numbers")
    parser.add_argument("distances", nargs="?", help="wspecifier for the numbers of errors")


def run(args: Namespace) -> None:
    references = dict(read_table(args.references, read_int_vector))
    vocabulary = args.word_symbol_table and Vocabulary(args.word_symbol_table)
    wildcards = frozenset(args.wildcard_symbols)
    scored = []
    unscored = 0
    with (
        optional_writer(args.words, encode_int_vector) as words,
        optional_writer(args.distances, _encode_integer) as distances,
        optional_writer(args.write_lattices, encode_lattice) as paths,
    ):
        for key, lattice in read_table(args.lattices, read_lattice):
            if key not in references:
                unscored += 1
                continue
            path, errors = oracle_errors(lattice, references[key].tolist(), wildcards)
            scored.append(errors)
            closest = path_words(lattice, path).tolist()
            found = [word for word in closest if word not in wildcards]
            if words:
                words.write(key, found)
            if distances:
                distances.write(key, errors.total)
            if paths:
                paths.write(key, path_lattice(lattice, path))
            if vocabulary:
                log.info("%s %s", key, " ".join(vocabulary.spell(found)))
        require_some(len(scored), args.references)
    total = Errors.sum(scored)
    log.info("Overall %%WER %.2f %s", total.percent, total.summary(KIND_NAMES))
    message = "Scored %d lattices, %d not present in ref; %d references had no lattice."
    log.info(message, len(scored), unscored, len(references) - len(scored))


def _encode_integer(value: int, binary: bool) -> bytes:
    writer = Writer(binary)
    writer.integer(value)
    writer.newline()
    return writer.getvalue()
