"""Write lattices in HTK's format, aligned to words, as one file KEY.slf an utterance."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser, positive_number
from pyhmm.cli._lattices import input_argument, require_some
from pyhmm.errors import InputError
from pyhmm.formats.htk.slf import write_slf
from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.table import read_table
from pyhmm.graph.lang import Lang
from pyhmm.interop.lattices import lattice_to_slf
from pyhmm.protection import Outputs
from pyhmm.scoring.ctm import word_timer


def add_arguments(parser: Parser) -> None:
    parser.option("--frame-shift", 0.01, "seconds a frame", positive_number)
    parser.overwrite_option()
    parser.path("lang", "lang or graph directory")
    parser.path("model", "final.mdl, or its directory")
    input_argument(parser)
    parser.path("out", "directory to write")


def run(args: Namespace) -> None:
    timer = word_timer(args.model, Lang.read(args.lang), args.frame_shift)
    seen = 0
    with Outputs(args.overwrite).replacing(args.out) as place:
        for key, lattice in read_table(args.lattices, read_lattice):
            if "/" in key:
                raise InputError(f'"{key}" cannot be the name of a file; rename the utterance')
            seen += 1
            if (aligned := timer.aligned(key, lattice)) is not None:
                names = timer.vocabulary.spell(aligned.words.tolist())
                slf = lattice_to_slf(aligned, names, key, args.frame_shift)
                write_slf(place / f"{key}.slf", slf)
    require_some(seen, args.lattices)
    timer.report(seen)
