"""Print the best of the result lines on standard input.

For example: grep WER exp/tri1/decode_dev/wer_* | utils/best_wer.sh
"""

import sys
from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.formats.text import decode_text
from pyhmm.scoring.results import best_line


def add_arguments(parser: Parser) -> None:
    """It takes none."""


def run(args: Namespace) -> None:
    text = decode_text(sys.stdin.buffer.read(), "standard input")
    if line := best_line(text.split("\n")):  # recipes pipe in directories not yet scored
        print(line)
