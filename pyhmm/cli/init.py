"""Write the recipe (run.sh, steps/, utils/, local/, conf/) into a folder.

Run it again after an upgrade: files that you have not edited are brought up to date, and the
others are kept and listed.
"""

import logging
from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.recipe import write_recipe

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.overwrite_option()
    parser.path("dir", "the folder to write")


def run(args: Namespace) -> None:
    for path in write_recipe(args.dir, args.overwrite):
        log.warning("kept your %s; delete it, or give --overwrite, to get pyhmm's version", path)
    log.info("wrote the recipe; %s/run.sh runs the demo", args.dir)
