"""The command lines of run.pl and slurm.pl."""

import sys

from pyhmm.cli._arguments import Parser
from pyhmm.formats.kaldi.slurm_config import submission_for
from pyhmm.jobs.local import run_locally
from pyhmm.jobs.request import Request, parse_request
from pyhmm.jobs.slurm import run_on_slurm

_RUN_USAGE = "%(prog)s [--max-jobs-run N] [--pick all|failed|incomplete] [JOB=1:N] LOG COMMAND..."
_SLURM_USAGE = (
    "%(prog)s [--mem 2G] [--num-threads N] [--gpu N] [--time LIMIT] [--max-jobs-run N]"
    " [--config FILE] [JOB=1:N] LOG COMMAND..."
)


def run(parser: Parser, words: list[str]) -> None:
    """Run a shell command with its output in LOG; with JOB=1:N, once for each value of JOB.

    Options meant for a queue, such as --mem 2G, are accepted and have no effect here.
    """
    parser.usage = _RUN_USAGE
    run_locally(_read_request(parser, words))


def slurm(parser: Parser, words: list[str]) -> None:
    """Run a shell command on Slurm, with its output in LOG; with JOB=1:N, once for each JOB.

    conf/slurm.conf, if there is one, turns long options into sbatch's. Short options, such as
    -p PARTITION, go to sbatch as they are.
    """
    parser.usage = _SLURM_USAGE
    request = _read_request(parser, words)
    run_on_slurm(request, submission_for(request.options))


def _read_request(parser: Parser, words: list[str]) -> Request:
    if len(words) < 2:
        asked = words in (["-h"], ["--help"])
        parser.print_help(sys.stdout if asked else sys.stderr)
        parser.exit(0 if asked else 2)
    return parse_request(words)
