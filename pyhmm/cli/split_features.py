"""Grow a scalar net for each feature under one budget, and join them into a model."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli import _training
from pyhmm.cli._arguments import Parser, non_negative, positive
from pyhmm.errors import InputError
from pyhmm.methods.fdsss.compose import compose_model
from pyhmm.methods.fdsss.nets import Budget, Kind, grow_feature_nets
from pyhmm.methods.sss.forest import gather_material
from pyhmm.model.directory import save_model

log = logging.getLogger(__name__)
_LONGEST = 10


def add_arguments(parser: Parser) -> None:
    parser.job_options(None)
    meaning = "features with boundaries of their own, or shared; or whole vectors, which is ML-SSS"
    parser.add_argument("--type", choices=[k.value for k in Kind], default="async", help=meaning)
    parser.option("--num-params", 10400, "most means and variances", positive)
    parser.option("--max-length", 3, "most states on a path, and the states of each unit", positive)
    parser.option("--min-gain", 12.0, "that a split needs, for each feature", non_negative)
    parser.option("--min-frames", 50.0, "that each new state needs", non_negative)
    parser.option("--max-allophones", 100, "of one phone; rarer ones use the nearest", positive)
    parser.option("--questions", None, "phone sets, one a line, or HHEd's QS lines", Path)
    _training.add_aligned_inputs(parser)
    parser.path("exp", "directory for the new model")


jobs = _training.jobs_of_alignments


def log_path(args: Namespace) -> Path:
    return args.exp / "log/split_features.log"


def run(args: Namespace) -> None:
    if args.max_length > _LONGEST:
        raise InputError(f"--max-length is above {_LONGEST}; lower it")
    source, speech, alignment = _training.aligned_speech(args)
    given = args.questions and _training.phone_sets(args.questions, speech.lang)
    material = gather_material(speech, source, alignment, None, given)
    if not material.groups:
        raise InputError("no phone that may be split is said; check the transcripts", args.data)
    first_states = args.max_length if args.type == Kind.SYNCHRONOUS.value else 1
    least = 2 * source.dim * (len(material.fixed_states()) + first_states)
    if args.num_params < least:
        raise InputError(
            f"silence and the first states take {least} parameters; raise --num-params"
        )
    budget = Budget(args.num_params, args.max_length, args.min_gain, args.min_frames)
    nets = grow_feature_nets(material, Kind(args.type), budget)
    model = compose_model(material, nets, args.max_length, args.max_allophones)
    save_model(args.exp, model)
    log.info("%d parameters in %d states", model.gaussians.num_parameters, len(model.gaussians))
