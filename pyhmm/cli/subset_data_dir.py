"""Copy some of a data directory's utterances; by default, evenly spaced ones."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive
from pyhmm.corpus import subset
from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.tables import Tables
from pyhmm.errors import InputError
from pyhmm.formats.keyed import read_entries

log = logging.getLogger(__name__)

_WAYS = {
    "--first": (lambda data, count: data.utterances[:count], "the first COUNT"),
    "--last": (lambda data, count: data.utterances[-count:], "the last COUNT"),
    "--shortest": (subset.shortest, "the COUNT with the fewest frames"),
    "--per-spk": (subset.per_speaker, "up to COUNT of each speaker"),
    "--speakers": (subset.whole_speakers, "enough whole speakers to reach COUNT"),
}


def add_arguments(parser: Parser) -> None:
    parser.path("source", "data directory")
    parser.add_argument("count", nargs="?", type=positive, help="how many, unless a list is given")
    parser.path("out", "new data directory")
    ways = parser.add_mutually_exclusive_group()
    for flag, (way, meaning) in _WAYS.items():
        ways.add_argument(flag, dest="way", action="store_const", const=way, help=meaning)
    ways.add_argument("--spk-list", type=Path, metavar="FILE", help="the speakers to keep")
    ways.add_argument("--utt-list", type=Path, metavar="FILE", help="the utterances to keep")


def run(args: Namespace) -> None:
    data = DataDir.read(args.source)
    if args.out.resolve() == args.source.resolve():
        raise InputError("this is also the source; write the subset elsewhere", args.out)
    kept = Tables.read(data).subset(_choose(data, args)).write(args.out)
    log.info("%s: %d of %d utterances", args.out, len(kept.utterances), len(data.utterances))


def _choose(data: DataDir, args: Namespace) -> list[str]:
    listing = args.spk_list or args.utt_list
    if (listing is None) == (args.count is None):
        raise InputError("cannot tell what to keep; give a count or a list, but not both")
    if listing:
        keys = {entry.key for entry in read_entries(listing)}
        return [u for u, s in data.speaker_of.items() if (s if args.spk_list else u) in keys]
    if args.count > len(data.utterances):
        raise InputError(f"it has only {len(data.utterances)} utterances; ask for fewer", data.path)
    return args.way(data, args.count) if args.way else subset.spread(data.utterances, args.count)
