"""Join data directories into one, with the files that all of them have."""

import logging
from argparse import Namespace
from itertools import pairwise
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.combine import combine
from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.tables import Tables
from pyhmm.corpus.validate import complete_only
from pyhmm.errors import InputError
from pyhmm.features.records import read_record

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.path("out", "new data directory")
    parser.add_argument("sources", nargs="+", type=Path, help="data directories")
    parser.option("--extra-files", "", "more files that are keyed by utterance")
    parser.option("--skip-fix", False, "keep the utterances that some files lack")


def run(args: Namespace) -> None:
    extra = args.extra_files.split()
    tables = combine([(path, Tables.read(DataDir.read(path), extra)) for path in args.sources])
    if "feats.scp" in tables.rows:
        _check_features(args.sources)
    data = (tables if args.skip_fix else complete_only(tables)).write(args.out)
    log.info("%s: %d utterances", args.out, len(data.utterances))


def _check_features(sources: list[Path]) -> None:
    records = [(path, record) for path in sources if (record := read_record(path))]
    for (earlier, wanted), (path, found) in pairwise(records):
        if difference := found.difference(wanted):
            problem = "its features were made with {} but those of {} with {}"
            message = problem.format(difference[0], earlier, difference[1])
            raise InputError(f"{message}; make them with the same options", path)
