"""Do one job's share of a step. Steps give this command to their --cmd launcher."""

import logging
import os
import threading
import time
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive
from pyhmm.files import require_file
from pyhmm.jobs.messages import write_message
from pyhmm.jobs.rounds import do_share

_WATCH_SECONDS = 0.5


def add_arguments(parser: Parser) -> None:
    parser.path("folder", "of the round of jobs")
    parser.add_argument("number", type=positive, help="which job this is")


def run(args: Namespace) -> None:
    task = require_file(args.folder / "task", "the step was cancelled, or its disk is not shared")
    threading.Thread(target=_stop_without, args=(task,), daemon=True).start()
    for handler in logging.getLogger("pyhmm").handlers:  # the launcher keeps the log
        handler.setLevel(logging.DEBUG)
    result = do_share(task, args.number)
    require_file(task, "the step was cancelled")
    write_message(args.folder / f"result.{args.number}", result)


def _stop_without(task: Path) -> None:
    while os.access(task, os.F_OK):  # Path.exists raises on a stale NFS handle
        time.sleep(_WATCH_SECONDS)
    os._exit(1)
