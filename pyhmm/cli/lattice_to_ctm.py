"""Write timed words with confidences, from lattices that lattice-align-words has aligned."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive, positive_number
from pyhmm.cli._lattices import acoustic_scale, input_argument, require_some, scale_options, switch
from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.specifiers import open_output
from pyhmm.formats.kaldi.table import read_table
from pyhmm.formats.nist import time_digits
from pyhmm.lattice.mbr import confident_words
from pyhmm.lattice.weights import arc_costs
from pyhmm.scoring.ctm import ctm_words
from pyhmm.scoring.vocabulary import Vocabulary

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    scale_options(parser, inverse=True)
    switch(parser, "--decode-mbr", True, "the words of least risk; if false, the best path's")
    switch(parser, "--print-silence", False, "list the gaps between words too, as word 0")
    parser.option("--frame-shift", 0.01, "seconds a frame", positive_number)
    parser.option("--confidence-digits", 2, "decimals of a confidence", positive)
    parser.option("--word-symbol-table", None, "words.txt, to write words, not numbers", Path)
    input_argument(parser)
    parser.add_argument("ctm", help="file to write, or -")


def run(args: Namespace) -> None:
    vocabulary = args.word_symbol_table and Vocabulary(args.word_symbol_table)
    factor = acoustic_scale(args)
    digits = time_digits(args.frame_shift)
    done = 0
    with open_output(args.ctm) as output:
        for key, lattice in read_table(args.lattices, read_lattice):
            if lattice.num_states == 0:
                log.warning("%s: the lattice is empty", key)
                continue
            costs = arc_costs(lattice, factor, args.lm_scale)
            words = confident_words(lattice, costs, args.decode_mbr, args.print_silence)
            numbers = [timed.word for timed in words]
            names = vocabulary.spell(numbers) if vocabulary else map(str, numbers)
            for record in ctm_words(key, words, names, args.frame_shift):
                output.write(f"{record.line(digits, args.confidence_digits)}\n".encode())
            done += 1
        require_some(done, args.lattices)
