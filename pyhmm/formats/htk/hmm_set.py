"""HTK's model files (MMFs), text and binary."""

from collections.abc import Sequence
from pathlib import Path

from pyhmm.formats.htk._hmm_parser import Parser
from pyhmm.formats.htk._hmm_records import Hmm, HmmSet, Macros
from pyhmm.formats.htk._hmm_scanner import Scanner
from pyhmm.formats.htk._hmm_writer import encode_hmm_set

__all__ = ["Hmm", "HmmSet", "encode_hmm_set", "read_hmm_set"]


def read_hmm_set(paths: Sequence[Path]) -> HmmSet:
    """A file may use the macros of those before it. A model without ~h takes its file's name."""
    macros = Macros()
    for path in paths:
        Parser(Scanner(path), macros).read_file()
    return macros.assemble(paths[-1])
