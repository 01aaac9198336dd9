"""Copy a table of matrices, as text, binary or compressed.

For example: pyhmm copy-feats scp:data/train/feats.scp ark,t:-
"""

from argparse import Namespace

import numpy as np

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.table import (
    encode_compressed_matrix,
    encode_matrix,
    read_matrix,
    read_table,
    table_writer,
)


def add_arguments(parser: Parser) -> None:
    parser.add_argument("rspecifier", help="table to read, such as scp:feats.scp")
    parser.add_argument("wspecifier", help="table to write, such as ark,scp:f.ark,f.scp")
    parser.option("--compress", False, "store a byte a value, as Kaldi does")


def run(args: Namespace) -> None:
    encode = encode_compressed_matrix if args.compress else encode_matrix
    with table_writer(args.wspecifier, encode) as writer:
        key = None
        for key, matrix in read_table(args.rspecifier, read_matrix):
            writer.write(key, matrix.astype(np.float32, copy=False))
        if key is None:
            raise InputError("the table is empty; check what wrote it", args.rspecifier)
