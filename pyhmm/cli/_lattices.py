"""What the commands named after Kaldi's lattice programs have in common."""

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

from pyhmm.cli._arguments import Parser, positive_number
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.lattice import encode_lattice, encode_plain_lattice, read_lattice
from pyhmm.formats.kaldi.table import TableWriter, read_table, table_writer
from pyhmm.formats.lattice import Lattice
from pyhmm.steps.framework.checks import finite

T = TypeVar("T")


def switch(parser: Parser, name: str, default: bool, meaning: str) -> None:
    """As in Kaldi's programs: `--name`, `--name=true` or `--name=false`."""
    shown = f"{meaning} (default: {name}={str(default).lower()})"
    key = parser.add_argument(name, action="store_true", default=default, help=shown).dest
    for value in ("true", "false"):
        hidden = argparse.SUPPRESS
        parser.add_argument(f"{name}={value}", action=f"store_{value}", dest=key, help=hidden)


def scale_options(parser: Parser, inverse: bool = False, lm: bool = True) -> None:
    parser.option("--acoustic-scale", 1.0, "factor on acoustic costs", finite)
    if inverse:
        parser.option("--inv-acoustic-scale", 1.0, "divisor of acoustic costs", positive_number)
    if lm:
        parser.option("--lm-scale", 1.0, "factor on graph costs", finite)


def acoustic_scale(args: argparse.Namespace) -> float:
    if args.acoustic_scale != 1 and args.inv_acoustic_scale != 1:
        raise InputError("both --acoustic-scale and --inv-acoustic-scale are set; give one")
    return args.acoustic_scale / args.inv_acoustic_scale


def input_argument(parser: Parser) -> None:
    parser.add_argument("lattices", help="rspecifier, such as ark:lat.1.gz")


def table_arguments(parser: Parser) -> None:
    input_argument(parser)
    parser.add_argument("output", help="wspecifier, such as ark,t:-")


def optional_writer(
    wspecifier: str | None, encode: Callable[[T, bool], bytes]
) -> AbstractContextManager[TableWriter[T] | None]:
    return table_writer(wspecifier, encode) if wspecifier else nullcontext()


def rewrite(
    args: argparse.Namespace,
    change: Callable[[str, Lattice], Lattice | None],
    *,
    compact: bool = True,
    allow_none: bool = False,
) -> None:
    """Write each lattice as changed, or leave it out if the change gives None."""
    written = 0
    with table_writer(args.output, encode_lattice if compact else encode_plain_lattice) as writer:
        for key, lattice in read_table(args.lattices, read_lattice):
            if (changed := change(key, lattice)) is not None:
                writer.write(key, changed)
                written += 1
        require_some(written or allow_none, args.lattices)


def require_some(count: int, rspecifier: str) -> None:
    if not count:
        raise InputError(f'nothing in "{rspecifier}" could be used; check the input')
