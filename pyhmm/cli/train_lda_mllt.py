"""Train tied triphones on spliced features, reduced by LDA and rotated by MLLT."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.cli import _training, _triphones
from pyhmm.cli._arguments import Parser, non_negative, positive
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.source import FeatureSource
from pyhmm.formats.kaldi.matrix import read_matrix_file, write_matrix_file
from pyhmm.graph.lang import Lang
from pyhmm.train.adaptation.mllt import with_mllt
from pyhmm.train.lda import estimate_lda
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.systems import train_triphones

parse = _triphones.parse
log_path = _training.log_path
jobs = _training.jobs_of_alignments


def add_arguments(parser: Parser) -> None:
    _triphones.add_arguments(parser)
    parser.option("--dim", 40, "dimensions that LDA keeps", positive)
    parser.option("--splice-opts", "", "options of Kaldi's splice-feats")
    parser.option("--mllt-iters", "2 4 6 12", "iterations that rotate", _training.iteration_numbers)
    meaning = "LDA and MLLT may use as little as one frame in so many"
    parser.option("--randprune", 4.0, meaning, non_negative)
    parser.option("--use-lda-mat", "", "start from this matrix, and estimate no LDA")
    _training.add_cmvn_options(parser)


def run(args: Namespace) -> None:
    data = DataDir.read(args.data)
    spliced = FrontEnd.spliced(data, _training.cmvn_options(args), args.splice_opts)
    speech = TranscribedSpeech(FeatureSource(data, spliced), Lang.read(args.lang), jobs(args))
    tree, schedule = _triphones.settings(args, speech)
    source, alignment = _triphones.source_and_alignment(args, speech)
    if args.use_lda_mat:
        full = None
        matrix = _given_matrix(Path(args.use_lda_mat), speech.source.dim)
    elif args.dim > speech.source.dim:
        raise InputError(f"--dim is above the {speech.source.dim} spliced dimensions; lower it")
    else:
        full = estimate_lda(speech, source.transitions, alignment, args.randprune)
        matrix = full[: args.dim]
    speech = speech.with_source(FeatureSource(data, replace(spliced, transform=matrix)))
    rotate = partial(with_mllt, thinning=args.randprune)
    schedule = replace(schedule, transform=rotate, transform_at=args.mllt_iters)
    trained = train_triphones(speech, source, alignment, tree, schedule)
    if full is not None:
        write_matrix_file(args.exp / "full.mat", full.astype("f4"))
    elif Path(args.use_lda_mat).resolve().parent != args.exp.resolve():
        (args.exp / "full.mat").unlink(missing_ok=True)
    _training.save_trained(args.exp, trained.speech, trained)


def _given_matrix(path: Path, dim: int) -> Floats:
    matrix = read_matrix_file(path)
    if matrix.shape[1] not in (dim, dim + 1):
        problem = f"it has {matrix.shape[1]} columns, and the spliced features {dim} dimensions"
        raise InputError(f"{problem}; give the --splice-opts that it was made with", path)
    if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:, :dim]) < len(matrix):
        raise InputError("its rows hold NaN or are not independent; give an LDA matrix", path)
    return matrix
