"""Write a model as a directory of Kaldi's files alone, with a lang directory that fits it."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._exports import home_of, load_models
from pyhmm.errors import InputError
from pyhmm.graph.lang import Lang
from pyhmm.interop.kaldi_export import export_kaldi


def add_arguments(parser: Parser) -> None:
    parser.option("--binary", True, "false writes final.mdl and tree as text")
    parser.overwrite_option()
    parser.path("lang", "lang directory")
    parser.path("exp", "model directory")
    parser.path("out", "directory to write")


def run(args: Namespace) -> None:
    home = home_of(args.exp)
    if args.out.resolve() == home.resolve():
        raise InputError("this is the model's own directory; export to another", args.out)
    model, unadapted = load_models(args.exp)
    lang = Lang.read(args.lang)
    export_kaldi(args.out, model, home, lang, args.binary, unadapted, overwrite=args.overwrite)
