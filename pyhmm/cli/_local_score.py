"""Running the recipe's local/score.sh after a command that writes lattices, as Kaldi does."""

import os
import subprocess
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.locks import locked
from pyhmm.protection import backing_up
from pyhmm.steps.framework.checks import split_words
from pyhmm.steps.framework.outputs import SCORES

_SCRIPT = Path("local/score.sh")


def add_scoring_options(parser: Parser) -> None:
    parser.option("--skip-scoring", False, "stop after the lattices")
    parser.option("--scoring-opts", "", "options for local/score.sh")


def local_scorer(args: Namespace, lang: Path) -> Callable[[Path], int]:
    """Scores a decode directory, and gives the script's status. Its needs are checked now."""
    if args.skip_scoring:
        return lambda _: 0
    if not os.access(_SCRIPT, os.X_OK):
        cure = "link it to steps/score_kaldi.sh, or give --skip-scoring true"
        raise InputError(f"missing or not executable; {cure}", _SCRIPT)
    options = ["--cmd", args.cmd, *split_words(args.scoring_opts, "--scoring-opts")]

    def score(decode: Path) -> int:
        with locked(decode), backing_up(decode, SCORES, overwrite=args.overwrite):
            return subprocess.call([_SCRIPT, *options, args.data, lang, decode])

    return score
