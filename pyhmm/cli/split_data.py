"""Split a data directory by speaker into DATA/splitN/1 to N.

pyhmm's own steps need no split; Kaldi's do.
"""

from argparse import Namespace

from pyhmm.cli._arguments import Parser, positive
from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.lists import split_evenly
from pyhmm.corpus.tables import Tables
from pyhmm.errors import InputError


def add_arguments(parser: Parser) -> None:
    parser.path("data", "data directory")
    parser.add_argument("parts", type=positive, help="N, the number of parts")
    parser.add_argument("--per-utt", action="store_true", help="ignore speakers; write splitNutt")


def run(args: Namespace) -> None:
    data = DataDir.read(args.data)
    if args.parts > len(data.utterances):
        raise InputError(
            f"it has only {len(data.utterances)} utterances; use fewer parts", data.path
        )
    parts = split_evenly(data.utterances, args.parts) if args.per_utt else data.split(args.parts)
    folder = data.path / f"split{args.parts}{'utt' if args.per_utt else ''}"
    tables = Tables.read(data)
    for number, utterances in enumerate(parts, 1):
        tables.subset(utterances).write(folder / str(number))
