"""Run one of the small tools behind utils/*.pl, such as sym2int or run."""

from argparse import Namespace
from collections.abc import Callable

from pyhmm.cli._arguments import Parser
from pyhmm.cli._utilities import ctm, launchers, symbols, tables

_Tool = Callable[[Parser, list[str]], int | None]

_TOOLS: dict[str, _Tool] = {
    "apply_map": symbols.apply_map,
    "convert_ctm": ctm.convert_ctm,
    "eps2disambig": symbols.eps2disambig,
    "filter_scp": tables.filter_scp,
    "find_arpa_oovs": symbols.find_arpa_oovs,
    "int2sym": symbols.int2sym,
    "remove_oovs": symbols.remove_oovs,
    "run": launchers.run,
    "s2eps": symbols.s2eps,
    "shuffle_list": tables.shuffle_list,
    "spk2utt_to_utt2spk": tables.spk2utt_to_utt2spk,
    "slurm": launchers.slurm,
    "split_scp": tables.split_scp,
    "subset_scp": tables.subset_scp,
    "sym2int": symbols.sym2int,
    "utt2spk_to_spk2utt": tables.utt2spk_to_spk2utt,
}


def add_arguments(parser: Parser) -> None:
    parser.add_argument("tool", choices=_TOOLS, metavar="tool", help=", ".join(_TOOLS))


def parse(parser: Parser, words: list[str]) -> Namespace:
    """Each tool has a syntax of its own, so the words after its name reach it untouched."""
    return Namespace(tool=parser.parse(words[:1]).tool, words=words[1:], program=parser.prog)


def run(args: Namespace) -> int | None:
    tool = _TOOLS[args.tool]
    program = f"{args.program} {args.tool}" if args.program == "pyhmm util" else args.program
    return tool(Parser(program, tool.__doc__ or ""), args.words)
