"""Triphones tied by a decision tree: on deltas, on LDA and MLLT, and speaker-adapted."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.source import FeatureSource
from pyhmm.files import copy_file
from pyhmm.formats.kaldi.matrix import read_matrix_file, write_matrix_file
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import load_alignment_model, load_model
from pyhmm.model.model import Model
from pyhmm.steps.framework.checks import (
    integers,
    non_negative,
    optional_path,
    positive,
    program_options,
)
from pyhmm.steps.framework.options import Integers, OptionalPath, ProgramOptions, option
from pyhmm.steps.framework.outputs import MODEL
from pyhmm.steps.framework.step import step
from pyhmm.steps.training.directories import (
    Ali,
    Data,
    Exp,
    LangDir,
    aligned_speech,
    jobs_of_alignments,
    save_trained,
    speech_with_deltas,
    training_log,
)
from pyhmm.steps.training.options import AdaptationOptions, CmvnOptions, DeltaOptions
from pyhmm.steps.training.trees import TriphoneOptions
from pyhmm.train.adaptation.fmllr import warn_of_unadapted
from pyhmm.train.adaptation.mllt import with_mllt
from pyhmm.train.adaptation.sat import adapt, readapt
from pyhmm.train.alignment import Alignment
from pyhmm.train.archives import alignment_jobs, read_alignment
from pyhmm.train.lda import estimate_lda
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.systems import train_triphones


@dataclass(frozen=True, kw_only=True)
class TrainDeltasOptions(TriphoneOptions, DeltaOptions):
    pass


@step(TrainDeltasOptions, writes={"exp": MODEL}, log=training_log, jobs=jobs_of_alignments)
def train_deltas(
    data: Data, lang: LangDir, ali: Ali, exp: Exp, options: TrainDeltasOptions
) -> Path:
    """Train cross-word triphones, tied by a decision tree, on features with deltas.

    Returns `exp`.
    """
    speech = speech_with_deltas(data, lang, options, alignment_jobs(ali))
    tree = options.tree(speech.lang)
    schedule = options.schedule_for(speech, exp)
    source, alignment = _source_and_alignment(ali, lang, speech)
    return save_trained(exp, train_triphones(speech, source, alignment, tree, schedule))


@dataclass(frozen=True, kw_only=True)
class LdaMlltOptions(TriphoneOptions, CmvnOptions):
    dim: int = option(40, "dimensions that LDA keeps", positive)
    splice_opts: ProgramOptions = option("", "options of Kaldi's splice-feats", program_options)
    mllt_iters: Integers = option((2, 4, 6, 12), "iterations that rotate", integers)
    randprune: float = option(
        4.0, "LDA and MLLT may use as little as one frame in so many", non_negative
    )
    use_lda_mat: OptionalPath = option(
        None, "start from this matrix, and estimate no LDA", optional_path
    )


@step(LdaMlltOptions, writes={"exp": MODEL}, log=training_log, jobs=jobs_of_alignments)
def train_lda_mllt(data: Data, lang: LangDir, ali: Ali, exp: Exp, options: LdaMlltOptions) -> Path:
    """Train tied triphones on spliced features, reduced by LDA and rotated by MLLT.

    Returns `exp`.
    """
    corpus = DataDir.read(data)
    spliced = FrontEnd.spliced(corpus, options.cmvn(), options.splice_opts)
    speech = TranscribedSpeech(FeatureSource(corpus, spliced), Lang.read(lang), alignment_jobs(ali))
    tree = options.tree(speech.lang)
    schedule = options.schedule_for(speech, exp)
    source, alignment = _source_and_alignment(ali, lang, speech)

    full = None
    if options.use_lda_mat:
        matrix = _given_matrix(options.use_lda_mat, speech.source.dim)
    elif options.dim > speech.source.dim:
        raise InputError(f"--dim is above the {speech.source.dim} spliced dimensions; lower it")
    else:
        full = estimate_lda(speech, source.transitions, alignment, options.randprune)
        matrix = full[: options.dim]
    speech = speech.with_source(FeatureSource(corpus, replace(spliced, transform=matrix)))

    rotate = partial(with_mllt, thinning=options.randprune)
    schedule = replace(schedule, transform=rotate, transform_at=frozenset(options.mllt_iters))
    trained = train_triphones(speech, source, alignment, tree, schedule)
    if full is not None:
        write_matrix_file(exp / "full.mat", full.astype("f4"))
    elif options.use_lda_mat and options.use_lda_mat.resolve().parent != exp.resolve():
        (exp / "full.mat").unlink(missing_ok=True)
    return save_trained(exp, trained)


@dataclass(frozen=True, kw_only=True)
class SatOptions(TriphoneOptions, AdaptationOptions):
    fmllr_iters: Integers = option((2, 4, 6, 12), "iterations that adapt", integers)
    power: float = option(0.2)


@step(SatOptions, writes={"exp": MODEL}, log=training_log, jobs=jobs_of_alignments)
def train_sat(data: Data, lang: LangDir, ali: Ali, exp: Exp, options: SatOptions) -> Path:
    """Train tied triphones on each speaker's features as fMLLR adapts them.

    The front end is the source model's: deltas, or LDA and MLLT. Returns `exp`.
    """
    source, speech, alignment = aligned_speech(data, lang, ali, will_adapt=True)
    tree = options.tree(speech.lang)
    schedule = options.schedule_for(speech, exp)
    fmllr = options.fmllr()
    if not speech.source.transforms:
        speech = adapt(speech, source, load_alignment_model(ali, source), alignment, fmllr)

    transform = partial(readapt, options=fmllr)
    schedule = replace(schedule, transform=transform, transform_at=frozenset(options.fmllr_iters))
    trained = train_triphones(speech, source, alignment, tree, schedule)
    warn_of_unadapted(trained.speech.source.transforms, fmllr)
    if (ali / "full.mat").exists():
        copy_file(ali / "full.mat", exp / "full.mat")
    else:
        (exp / "full.mat").unlink(missing_ok=True)
    return save_trained(exp, trained)


def _source_and_alignment(
    ali: Path, lang: Path, speech: TranscribedSpeech
) -> tuple[Model, Alignment]:
    source = load_model(ali)
    source.check_phones(speech.lang.phones, lang / "phones.txt")
    return source, read_alignment(ali, speech, source)


def _given_matrix(path: Path, dim: int) -> Floats:
    matrix = read_matrix_file(path)
    if matrix.shape[1] not in (dim, dim + 1):
        problem = f"it has {matrix.shape[1]} columns, and the spliced features {dim} dimensions"
        raise InputError(f"{problem}; give the --splice-opts that it was made with", path)
    if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:, :dim]) < len(matrix):
        raise InputError("its rows hold NaN or are not independent; give an LDA matrix", path)
    return matrix
