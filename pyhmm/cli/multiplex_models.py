"""Join models that differ only in their densities, so that one search decodes them all."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.methods.scenes.ensemble import as_scenes
from pyhmm.model.directory import load_alignment_model, load_model, save_model


def add_arguments(parser: Parser) -> None:
    parser.add_argument("exp", type=Path, nargs="+", help="model directories; each becomes a scene")
    parser.path("out", "directory for the joint model")


def run(args: Namespace) -> None:
    if len({path.resolve() for path in args.exp}) < len(args.exp):
        raise InputError("a model is given twice; give each once")
    models = {path: load_model(path) for path in args.exp}
    aligners = {path: load_alignment_model(path, model) for path, model in models.items()}
    is_adapted = any(aligners[path] is not model for path, model in models.items())
    save_model(args.out, as_scenes(models), as_scenes(aligners) if is_adapted else None)
