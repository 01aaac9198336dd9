"""Write a model as HTK's hmmdefs, hmmlist, dict, wdnet and config."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._exports import load_models
from pyhmm.graph.lang import Lang
from pyhmm.interop.htk_export import HtkExportOptions, export_htk


def add_arguments(parser: Parser) -> None:
    parser.option("--binary", False, "write hmmdefs in HTK's binary form")
    parser.option("--all-contexts", False, "list every triphone, for words that you will add")
    parser.overwrite_option()
    parser.path("lang", "lang directory; its G.fst becomes wdnet")
    parser.path("exp", "model directory, ours or Kaldi's")
    parser.path("out", "directory to write")


def run(args: Namespace) -> None:
    (model, unadapted) = load_models(args.exp)
    lang = Lang.read(args.lang)
    options = HtkExportOptions(
        binary=args.binary, all_contexts=args.all_contexts, overwrite=args.overwrite
    )
    export_htk(args.out, model, lang, options, unadapted)
