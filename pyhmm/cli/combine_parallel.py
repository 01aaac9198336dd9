"""Put models of the same phones and front end in parallel, phone by phone."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.methods.duration.combine import combine
from pyhmm.model.directory import (
    is_adapted,
    load_alignment_model,
    load_model,
    replacing_model,
    save_model,
)

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.add_argument("exp", type=Path, nargs="+", help="model directories, ours or Kaldi's")
    parser.path("out", "directory for the combined model")


def run(args: Namespace) -> None:
    if len(args.exp) < 2:
        raise InputError("there is nothing to combine; give two models or more, then the output")
    homes = [path.parent if path.is_file() else path for path in args.exp]
    if args.out.resolve() in [home.resolve() for home in homes]:
        raise InputError("the output would replace one of the models; name another", args.out)
    if any(args.out.glob("ali.*.gz")):  # most likely a trained model, and the output was left out
        problem = "holds alignments, which would not fit the combined model"
        raise InputError(f"{problem}; name a new directory last, for the output", args.out)
    models = [load_model(path) for path in args.exp]
    adapted = list(map(is_adapted, args.exp))
    if len(set(adapted)) > 1:
        problem = f"is speaker-adapted, and {homes[adapted.index(False)]} is not"
        raise InputError(f"{problem}; train both on the same features", homes[adapted.index(True)])
    model = combine(models, args.exp)
    unadapted = (
        combine(list(map(load_alignment_model, args.exp, models)), homes) if adapted[0] else None
    )
    with replacing_model(args.out) as place:
        save_model(place, model, unadapted)
    log.info("%s has %d states and %d Gaussians", args.out, model.num_states, len(model.gaussians))
