"""List every problem in a data directory, with its file and line."""

import logging
from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.validate import validate
from pyhmm.files import require_file

log = logging.getLogger(__name__)

_FLAGS = {
    "--no-feats": "feats.scp may be absent",
    "--no-text": "text may be absent",
    "--no-wav": "wav.scp may be absent",
    "--no-spk-sort": "say nothing if speakers and utterances sort differently",
    "--non-print": "allow control characters in text",
}


def add_arguments(parser: Parser) -> None:
    parser.path("data", "data directory")
    for flag, meaning in _FLAGS.items():
        parser.add_argument(flag, action="store_true", help=meaning)


def run(args: Namespace) -> int:
    absent = {"feats.scp": args.no_feats, "text": args.no_text, "wav.scp": args.no_wav}
    optional = [name for name, allowed in absent.items() if allowed]
    require_file(args.data, "give a data directory")
    found = validate(args.data, optional, not args.no_spk_sort, not args.non_print)
    for note in found.notes:
        log.warning("matters only to Kaldi: %s", note)
    for problem in found.problems:
        log.error("error: %s", problem)
    if not found.problems:
        log.info("%s is valid", args.data)
    return 1 if found.problems else 0
