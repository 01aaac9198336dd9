"""Filters that replace or look for symbols."""

import logging
import re
import sys
import unicodedata
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.cli._utilities.streams import Line, add_inputs, emit, lines_of, read_input
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.formats.keyed import Entry, with_plain_key
from pyhmm.formats.spacing import may_hide_words, separate_words

log = logging.getLogger(__name__)

_SENTENCE_MARKS = ("<s>", "</s>")
_EPSILON_INPUT = re.compile(r"^(\d+\s+\d+\s+)<eps>(?=\s|$)")


def sym2int(parser: Parser, words: list[str]) -> None:
    """Replace symbols by their numbers."""
    parser.option("--map-oov", None, "symbol or number that replaces unknown symbols")
    args = _parse_mapping(parser, words, "symbol table")
    table = {name: str(number) for name, number in read_symbols(args.table).items()}
    oov = args.map_oov
    if oov is not None and not oov.isdecimal() and (oov := table.get(oov)) is None:
        raise InputError(f'"{args.map_oov}" is not listed; correct --map-oov', args.table)
    replaced = []

    def unknown(symbol: str, line: Line) -> str:
        if oov is None:
            raise line.error(f'"{symbol}" is not in {args.table}; add it, or give --map-oov')
        replaced.append(symbol)
        return oov

    emit(map(" ".join, _mapped(args, table, unknown)))
    if replaced:
        log.warning("replaced %d unknown symbols with %s: %s", len(replaced), oov, _some(replaced))


def int2sym(parser: Parser, words: list[str]) -> None:
    """Replace numbers by their symbols."""
    args = _parse_mapping(parser, words, "symbol table")
    table = {str(number): name for name, number in read_symbols(args.table).items()}

    def unknown(number: str, line: Line) -> str:
        raise line.error(f'"{number}" is not a number in {args.table}; check the table and -f')

    emit(" ".join([*fields, ""]) for fields in _mapped(args, table, unknown))


def apply_map(parser: Parser, words: list[str]) -> None:
    """Replace each field by what follows it in a map."""
    parser.add_argument("--permissive", action="store_true", help="keep fields not in the map")
    args = _parse_mapping(parser, words, "lines of a key and its replacement")
    rows = (line.fields for line in lines_of([str(args.table)]))
    table = {row[0]: " ".join(row[1:]) for row in rows}
    kept = []

    def unknown(key: str, line: Line) -> str:
        if not args.permissive:
            raise line.error(f'"{key}" is not in {args.table}; add it, or give --permissive')
        kept.append(key)
        return key

    emit(map(" ".join, _mapped(args, table, unknown)))
    if kept:
        log.warning("kept %d fields that are not in %s: %s", len(kept), args.table, _some(kept))


def eps2disambig(parser: Parser, words: list[str]) -> None:
    """Replace <eps> by #0 on the input side of a printed FST."""
    add_inputs(parser)

    def marked(line: Line) -> str:
        if "#0" in line.fields[1:]:
            raise line.error("#0 is reserved for backing off; remove it from the language model")
        return _EPSILON_INPUT.sub(r"\1#0", line.text)

    emit(map(marked, lines_of(parser.parse(words).input, keep_blank=True)))


def s2eps(parser: Parser, words: list[str]) -> None:
    """Replace <s> and </s> by <eps> in a printed FST."""
    add_inputs(parser)

    def erased(line: Line) -> str:
        if len(fields := line.fields) >= 4:
            fields[2:4] = ["<eps>" if label in _SENTENCE_MARKS else label for label in fields[2:4]]
        return "\t".join(fields)

    emit(map(erased, lines_of(parser.parse(words).input, keep_blank=True)))


def remove_oovs(parser: Parser, words: list[str]) -> None:
    """Remove the arcs of a printed FST that carry one of the listed words."""
    parser.add_argument("words", help="a word a line")
    add_inputs(parser)
    args = parser.parse(words)
    unwanted = set()
    for line in lines_of([args.words]):
        if len(line.fields) > 1:
            raise line.error("expected one word; correct the line")
        unwanted.update(line.fields)
    lines = list(lines_of(args.input, keep_blank=True))
    kept = [line.text for line in lines if unwanted.isdisjoint(line.fields[2:4])]
    emit(kept)
    log.info("removed %d lines", len(lines) - len(kept))


def find_arpa_oovs(parser: Parser, words: list[str]) -> None:
    """List the words of an ARPA model that a symbol table lacks."""
    from pyhmm.formats.arpa import parse_arpa  # numpy would slow the other filters' start

    parser.path("table", "symbol table")
    parser.add_argument("arpa", nargs="?", default="-", help="(default: standard input)")
    args = parser.parse(words)
    known = {*read_symbols(args.table), *_SENTENCE_MARKS}
    text, source = read_input(args.arpa)
    emit(sorted(set(parse_arpa(unicodedata.normalize("NFC", text), source).vocabulary) - known))


def _parse_mapping(parser: Parser, words: list[str], table: str) -> Namespace:
    meaning = "fields to replace, counted from 1: 2, 2-, -3 or 2-4 (default: all)"
    parser.add_argument("-f", dest="fields", type=_fields, default=_fields("1-"), help=meaning)
    parser.add_argument("table", type=Path, help=table)
    add_inputs(parser)
    return parser.parse(words)


def _fields(text: str) -> range:
    match = re.fullmatch(r"([1-9]\d*)?(?:([-:])([1-9]\d*)?)?", text)
    if not match or not (match[1] or match[3]):
        raise ArgumentTypeError(f'expected fields such as 2, 2- or 2-4, not "{text}"')
    last = match[3] if match[2] else match[1]
    return range(int(match[1] or 1) - 1, int(last or sys.maxsize))


def _mapped(
    args: Namespace, table: dict[str, str], unknown: Callable[[str, Line], str]
) -> Iterator[list[str]]:
    chosen = slice(args.fields.start, args.fields.stop)
    for line in lines_of(args.input, keep_blank=True):
        fields = line.fields
        if may_hide_words(line.text):
            fields = _parted(fields, args.fields, table)
        fields[chosen] = [table[f] if f in table else unknown(f, line) for f in fields[chosen]]
        yield fields


def _parted(fields: list[str], chosen: range, table: dict[str, str]) -> list[str]:
    """Fields are counted as a reader counts them, and the table's symbols stay whole."""
    parted: list[str] = []
    for field in fields:
        while field and len(parted) < chosen.start:
            _, first, field = with_plain_key(Entry(0, field, ""))
            parted += [first] if first else []
        parted += separate_words(field, table) if len(parted) in chosen else [field]
    return [field for field in parted if field]


def _some(symbols: list[str]) -> str:
    distinct = list(dict.fromkeys(symbols))
    return " ".join(distinct[:20]) + (" ..." if len(distinct) > 20 else "")
