"""Turn HTK's lattices into a table of Kaldi's. A file's name, less its extension, is its key."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive_number
from pyhmm.errors import InputError
from pyhmm.formats.htk.slf import read_slf
from pyhmm.formats.kaldi.lattice import encode_lattice
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.formats.kaldi.table import table_writer
from pyhmm.formats.text import split_fields
from pyhmm.interop.lattices import slf_to_lattice


def add_arguments(parser: Parser) -> None:
    parser.option("--silent", "", 'words that stand for silence, as "SENT-START SENT-END"')
    parser.option("--frame-shift", 0.01, "seconds a frame", positive_number)
    parser.path("words", "words.txt")
    parser.add_argument("slf", nargs="+", type=Path, help="SLF files, gzipped or not")
    parser.add_argument("output", help="wspecifier, such as ark:lat.1")


def run(args: Namespace) -> None:
    words = read_symbols(args.words)
    silent = split_fields(args.silent)
    paths: dict[str, Path] = {}
    for path in args.slf:
        key = Path(path.name.removesuffix(".gz")).stem
        if paths.setdefault(key, path) != path:
            raise InputError(f"has the same key as {paths[key]}; rename one", path)
    with table_writer(args.output, encode_lattice) as writer:
        for key, path in sorted(paths.items()):
            writer.write(key, slf_to_lattice(read_slf(path), words, silent, args.frame_shift, path))
