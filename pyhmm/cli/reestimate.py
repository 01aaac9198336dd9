"""Train any model further, keeping its states and scenes. Each utterance's scene is hidden."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from pyhmm.cli import _training
from pyhmm.cli._arguments import Parser, non_negative, whole
from pyhmm.errors import InputError
from pyhmm.formats.text import read_rows
from pyhmm.model.directory import load_model
from pyhmm.model.model import Model
from pyhmm.train.alignment import best_paths
from pyhmm.train.trainer import reestimate
from pyhmm.train.update import UpdateOptions


def add_arguments(parser: Parser) -> None:
    parser.job_options(None)
    parser.option("--model", None, "start from this model, not the one in ali", Path)
    parser.option("--totgauss", 0, "number of Gaussians to grow to; 0 adds none", whole)
    _training.add_schedule_options(parser, 12, 6, "4 8")
    parser.option("--utt2scene", None, "scenes that are known for the first iterations", Path)
    parser.option("--tagged-iters", 4, "how many those are", whole)
    prior = UpdateOptions().scene_prior
    parser.option(
        "--scene-prior", prior, "frames that pull weights to the pooled ones", non_negative
    )
    _training.add_alignment_options(parser)
    _training.add_aligned_inputs(parser)
    parser.path("exp", "directory for the new model and its alignments")


jobs = _training.jobs_of_alignments


log_path = _training.log_path


def run(args: Namespace) -> None:
    given = args.model and load_model(args.model)
    source, speech, alignment = _training.aligned_speech(args, given)
    model = given or source
    schedule = _training.schedule(args, args.totgauss or len(model.gaussians), args.beam)
    if not source.has_units_of(model):
        alignment = best_paths(speech, model, schedule.align)
    tags = _read_scenes(args.utt2scene, model) if args.utt2scene else None
    if tags is not None and tags.keys().isdisjoint(speech.data.utterances):
        raise InputError(f"no utterance of {args.data} is here; check the ids", args.utt2scene)
    schedule = replace(
        schedule,
        update=replace(schedule.update, scene_prior=args.scene_prior),
        tagged_until=args.tagged_iters,
        tags=tags,
    )
    _training.save_trained(args.exp, speech, reestimate(speech, model, alignment, schedule))


def _read_scenes(path: Path, model: Model) -> dict[str, int]:
    rows = read_rows(path)
    return {u: model.scene_number(" ".join(rest), path, line) for line, (u, *rest) in rows}
