"""Copy lattices, to change their form or to pick some."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._lattices import rewrite, switch, table_arguments
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.specifiers import read_input
from pyhmm.formats.keyed import split_entries
from pyhmm.formats.lattice import Lattice
from pyhmm.formats.text import decode_text


def add_arguments(parser: Parser) -> None:
    switch(parser, "--write-compact", True, "an arc a word; if false, an arc a frame")
    parser.option("--include", "", "copy only the utterances that start this file's lines")
    parser.option("--exclude", "", "copy all but the utterances that start this file's lines")
    switch(parser, "--ignore-missing", False, "succeed even if nothing is copied")
    table_arguments(parser)


def run(args: Namespace) -> None:
    if args.include and args.exclude:
        raise InputError("both --include and --exclude are set; give one")
    source = args.include or args.exclude
    text = decode_text(read_input(source)[:], source) if source else ""
    listed = {entry.key for entry in split_entries(text)}

    def pick(key: str, lattice: Lattice) -> Lattice | None:
        return lattice if (key in listed) == bool(args.include) else None

    rewrite(args, pick, compact=args.write_compact, allow_none=args.ignore_missing)
