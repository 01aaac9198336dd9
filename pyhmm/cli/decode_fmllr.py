"""Decode with a speaker-adapted model, then score with local/score.sh.

A first pass without adaptation goes to DECODE.si. Each speaker's transform is estimated from it,
and again from a second pass. The last pass writes the lattices.
"""

import logging
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhmm.cli import _decoding, _training
from pyhmm.cli._arguments import Parser, positive, positive_number
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.formats.kaldi.jobs import job_archives
from pyhmm.graph.decoding import read_graph_dir
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import checked_aligner, load_alignment_model, load_model
from pyhmm.model.model import Model
from pyhmm.search.recognise import Recogniser, write_lattices
from pyhmm.train.adaptation.lattices import TwoPasses, estimate_transforms
from pyhmm.train.archives import write_transforms

log = logging.getLogger(__name__)
log_path = _decoding.log_path
_POSTERIOR_BEAM = 4.0
_SCORING_STAGE = 5


def add_arguments(parser: Parser) -> None:
    _decoding.add_arguments(parser)
    parser.option("--first-beam", 10.0, "beam of the passes that adapt", positive_number)
    parser.option("--first-max-active", 2000, "most states that they keep in a frame", positive)
    parser.option("--alignment-model", "", "model of the first pass (default: final.alimdl)")
    parser.option("--adapt-model", "", "model that the transforms are for (default: final.mdl)")
    parser.option("--final-model", "", "model of the last pass (default: final.mdl)")
    parser.option("--si-dir", "", "decode directory that serves as the first pass")
    parser.option("--stage", 0, f"1 keeps the first pass; {_SCORING_STAGE} only scores")
    parser.option("--max-fmllr-jobs", 25, "most jobs that estimate transforms", positive)
    _training.add_fmllr_options(parser, 0.01)


def run(args: Namespace) -> int:
    score = _decoding.scorer(args)
    first = Path(args.si_dir or f"{args.decode}.si")
    is_new = args.stage <= 0 and not args.si_dir
    if args.stage < _SCORING_STAGE:
        _decode(args, first, is_new)
    return (is_new and score(first)) or score(args.decode)


def _decode(args: Namespace, first: Path, is_new: bool) -> None:
    aligner, model, final = _models(args)
    source = FeatureSource(DataDir.read(args.data), model.front_end, model.dim)
    graph = read_graph_dir(args.graph, model)
    jobs = (args.nj, args.num_threads)
    options = _decoding.decode_options(args, model)
    narrow = options.pruning._replace(beam=args.first_beam, max_active=args.first_max_active)
    quick = replace(options, pruning=narrow)
    if is_new:
        write_lattices(first, Recogniser(aligner, *graph, quick), source, *jobs)
    elif args.si_dir:
        _compare_trees(first.parent, model)
    passes = TwoPasses(
        source,
        job_archives(first, "lat", "decode without adaptation first"),
        aligner,
        model,
        Recogniser(model, *graph, replace(quick, lattice_beam=_POSTERIOR_BEAM)),
        args.acwt,
        Lang.read(args.graph).silence,
        _training.fmllr_options(args),
    )
    transforms = estimate_transforms(passes, min(args.nj, args.max_fmllr_jobs), args.num_threads)
    source = source.with_transforms(transforms)
    write_transforms(args.decode, source, args.nj)
    last = Recogniser(final, *graph, _decoding.decode_options(args, final))
    write_lattices(args.decode, last, source, *jobs)


def _models(args: Namespace) -> tuple[Model, Model, Model]:
    home = args.decode.parent
    model = load_model(Path(args.adapt_model or home))
    same = args.final_model == args.adapt_model
    final = model if same else load_model(Path(args.final_model or home))
    given = Path(args.alignment_model or home)
    if given.is_dir():
        aligner = load_alignment_model(given, model)
    else:
        aligner = checked_aligner(load_model(given), model, given)
    if not _same_tree(final, model):
        raise InputError("--final-model and --adapt-model have different trees; use one tree")
    if final.dim != model.dim:
        raise InputError("--final-model and --adapt-model differ in dimension; use one front end")
    return aligner, model, final


def _same_tree(one: Model, other: Model) -> bool:
    return np.array_equal(one.transitions.slots, other.transitions.slots)


def _compare_trees(home: Path, model: Model) -> None:
    """Only a warning, since lattices need not be of the model that lies above them."""
    if (home / "final.mdl").exists() and not _same_tree(load_model(home), model):
        log.warning("%s has another tree: if it made --si-dir, the transforms will be wrong", home)
