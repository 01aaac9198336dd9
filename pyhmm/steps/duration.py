"""The multi-duration HMM of `pyhmm.methods.duration`."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.methods.duration.grid import BOUNDED_GRID, PAPERS_GRID, Candidate
from pyhmm.methods.duration.paths import PathOptions, train_together
from pyhmm.methods.duration.selection import SelectionOptions, Selector
from pyhmm.methods.duration.shapes import BOUNDED, TOPOLOGIES
from pyhmm.methods.duration.table import write_durations
from pyhmm.model.directory import load_alignment_model
from pyhmm.model.model import Model
from pyhmm.steps.framework.checks import (
    BadValue,
    names,
    non_negative,
    one_of,
    optional_path,
    positive,
    positive_number,
    whole,
)
from pyhmm.steps.framework.options import (
    Converted,
    LauncherOptions,
    OptionalPath,
    OutputOptions,
    option,
)
from pyhmm.steps.framework.outputs import MODEL
from pyhmm.steps.framework.step import step
from pyhmm.steps.training.directories import (
    Ali,
    Data,
    LangDir,
    aligned_speech,
    jobs_of_alignments,
    save_trained,
    training_log,
)
from pyhmm.steps.training.options import BeamOptions
from pyhmm.train.adaptation.fmllr import FmllrOptions
from pyhmm.train.adaptation.sat import align_adapting
from pyhmm.train.alignment import AlignOptions, best_paths
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.trainer import finished

log = logging.getLogger(__name__)
_TOPOLOGY = BOUNDED
_THRESHOLD = 50  # ms


def grid(value: object) -> tuple[str, ...]:
    """The names of candidates with two paths, each once."""
    try:
        candidates = [Candidate.parse(name) for name in names(value) if name != "single"]
    except InputError as error:
        raise BadValue(str(error)) from None
    if not candidates:
        raise BadValue("expected at least one candidate with two paths")
    return tuple(dict.fromkeys(map(str, candidates)))


@dataclass(frozen=True, kw_only=True)
class TrainDurationOptions(BeamOptions, LauncherOptions, OutputOptions):
    select: str = option(
        "omd",
        "mp: one threshold; md: each phone's own; omd: each phone's best candidate; single",
        one_of("mp", "md", "omd", "single"),
    )
    dev: OptionalPath = option(
        None, "held-out data directory, which md and omd need", optional_path
    )
    topology: str | None = option(
        None, f"of mp's or md's short path (default: {_TOPOLOGY})", one_of(*TOPOLOGIES)
    )
    threshold: int | None = option(
        None, f"mp's longest short token, in ms (default: {_THRESHOLD})", positive
    )
    criterion: str = option(
        "likelihood",
        "of omd's choice on dev; errors, the paper's, recognises phones with every candidate",
        one_of("likelihood", "errors"),
    )
    grid: Converted[Iterable[str] | None, tuple[str, ...] | None] = option(
        None,
        f"omd's candidates (default: {' '.join(map(str, BOUNDED_GRID))}; for errors, the paper's)",
        grid,
    )
    significance: float = option(
        SelectionOptions.significance,
        "of the tests on dev's phone errors; with --criterion errors, 1 always takes the best",
        positive_number,
    )
    min_tokens: int = option(SelectionOptions.min_tokens, "tokens that each path needs", positive)
    num_iters: int = option(PathOptions.iterations, "iterations for each path", positive)
    joint_iters: int = option(2, "then of all paths together, on whole utterances", whole)
    duration_scale: float = option(
        SelectionOptions.duration_scale,
        "the model's transition and self-loop scales, which weigh durations in recognition",
        positive_number,
    )
    prior_frames: float = option(
        PathOptions.prior, "frames that hold each Gaussian to the source's", non_negative
    )
    acwt: float = option(
        SelectionOptions.pruning.acoustic_scale,
        "weight of the acoustic scores in phone recognition",
        positive_number,
    )
    cache: OptionalPath = option(
        None, "for the candidates (default: EXP/candidates)", optional_path
    )


@step(TrainDurationOptions, writes={"exp": MODEL}, log=training_log, jobs=jobs_of_alignments)
def train_duration(
    data: Data,
    lang: LangDir,
    ali: Ali,
    exp: Annotated[Path, "directory for the new model, its alignments and durations.xml"],
    options: TrainDurationOptions,
) -> Path:
    """Give phones parallel paths for their short and their long tokens. Returns `exp`."""
    _check_options(options)
    source, speech, alignment = aligned_speech(data, lang, ali)
    dev = None
    if options.dev:
        dev = _held_out_speech(options.dev, ali, source, speech)
        _warn_of_overlap(speech, dev)
    candidates = _candidates(options)
    selection = SelectionOptions(
        min_tokens=options.min_tokens,
        significance=options.significance,
        duration_scale=options.duration_scale,
        skips={candidate.topology for candidate in candidates} != {BOUNDED},
        paths=PathOptions(iterations=options.num_iters, prior=options.prior_frames),
        align=options.aligning(options.beam),
        pruning=SelectionOptions.pruning._replace(acoustic_scale=options.acwt),
    )
    cache = options.cache or exp / "candidates"
    selector = Selector(source, speech, alignment, dev, selection, cache)
    if options.select != "omd":
        model, records = selector.fixed(candidates[0] if candidates else None)
    elif options.criterion == "errors":
        model, records = selector.fewest_errors(candidates)
    else:
        model, records = selector.likeliest(candidates)
    doubled = sum(record.threshold is not None for record in records)
    log.info("%d of %d phones have two paths", doubled, len(records))
    write_durations(exp / "durations.xml", options.select, records)
    if doubled and options.joint_iters:
        trained = train_together(
            speech,
            model,
            iterations=options.joint_iters,
            prior=options.prior_frames,
            align=selection.align,
        )
        return save_trained(exp, trained)
    alignment = best_paths(speech, model, selection.align)
    return save_trained(exp, finished(speech, model, alignment))


def _check_options(options: TrainDurationOptions) -> None:
    if options.dev is None and options.select in ("md", "omd"):
        problem = f"--select {options.select} recognises held-out speech"
        raise InputError(f"{problem}; give it with --dev")
    for name, users in {"topology": ("mp", "md"), "threshold": ("mp",), "grid": ("omd",)}.items():
        if getattr(options, name) is not None and options.select not in users:
            raise InputError(f"--{name} does not apply here; add --select {' or '.join(users)}")


def _candidates(options: TrainDurationOptions) -> Sequence[Candidate]:
    """Those with two paths."""
    if options.select == "single":
        return []
    if options.grid:
        return list(map(Candidate.parse, options.grid))
    if options.select == "omd":
        return PAPERS_GRID if options.criterion == "errors" else BOUNDED_GRID
    topology = options.topology or _TOPOLOGY
    if options.select == "md":
        return [Candidate(by_rate=True, milliseconds=0, topology=topology)]
    threshold = options.threshold or _THRESHOLD
    return [Candidate(by_rate=False, milliseconds=threshold, topology=topology)]


def _held_out_speech(
    data: Path, ali: Path, model: Model, train: TranscribedSpeech
) -> TranscribedSpeech:
    """Other speech, with features like those that `model`, from `ali`, has on `train`."""
    features = FeatureSource(DataDir.read(data), model.front_end, model.dim)
    speech = TranscribedSpeech(features, train.lang, train.jobs)
    if train.source.transforms:
        aligner = load_alignment_model(ali, model)
        speech, _ = align_adapting(speech, model, aligner, AlignOptions(), FmllrOptions())
    return speech


def _warn_of_overlap(train: TranscribedSpeech, dev: TranscribedSpeech) -> None:
    if shared := dev.utterances_also_in(train):
        log.warning(
            "warning: %s overlaps %s in %d utterances, such as %s; that favours the largest "
            "candidates, so use held-out speech",
            dev.data.path,
            train.data.path,
            len(shared),
            shared[0],
        )
