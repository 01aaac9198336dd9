"""Add a language model's costs to lattices, or with --lm-scale=-1 take them out.

An ARPA model backs off exactly. A G.fst gives its cheapest path, which is what a decoder paid.
"""

import logging
import tempfile
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.cli._lattices import rewrite
from pyhmm.errors import InputError
from pyhmm.formats.arpa import parse_arpa
from pyhmm.formats.htk.names import compose
from pyhmm.formats.kaldi.fst import FST_MAGIC, read_fst
from pyhmm.formats.kaldi.specifiers import read_input
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.formats.lattice import Lattice
from pyhmm.formats.text import decode_text
from pyhmm.graph.grammar_fst import make_grammar_fst
from pyhmm.lattice.rescore import CheapestPath, LanguageModel, Rescorer, exact_model
from pyhmm.steps.framework.checks import finite

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.option("--lm-scale", 1.0, "factor on the model's costs", finite)
    parser.option("--word-symbol-table", None, "words.txt, which an ARPA model needs", Path)
    parser.refuse("--num-states-cache", "the cache has a fixed size")
    parser.add_argument("lattices", help="rspecifier, such as ark:lat.1.gz")
    parser.add_argument("model", help="ARPA file or G.fst, or a command that ends with |")
    parser.add_argument("output", help="wspecifier, such as ark,t:-")


def run(args: Namespace) -> None:
    rescorer = Rescorer(_read_model(args.model, args.word_symbol_table), args.lm_scale)

    def rescore(key: str, lattice: Lattice) -> Lattice | None:
        if (rescored := rescorer(lattice)).num_states:
            return rescored
        log.warning("%s is left out: the model allows none of its paths", key)
        return None

    rewrite(args, rescore)


def _read_model(source: str, table: Path | None) -> LanguageModel:
    data = read_input(source)[:]
    if data.startswith(FST_MAGIC):
        if not source.endswith("|") and Path(source).is_file():
            return CheapestPath(read_fst(Path(source)))
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "G.fst").write_bytes(data)
            return CheapestPath(read_fst(Path(folder, "G.fst")))
    model = parse_arpa(compose(decode_text(data, source)), source)
    if table is None:
        raise InputError("its words need numbers; give --word-symbol-table words.txt", source)
    return exact_model(make_grammar_fst(model, {"#0": 0, **read_symbols(table)}, Path(source)))
