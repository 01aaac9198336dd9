"""The feature nets of `pyhmm.methods.fdsss`, whole and in the stages of train_fdsss.sh."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.methods.fdsss.compose import Tying, compose_model
from pyhmm.methods.fdsss.coverage import possible_triphones
from pyhmm.methods.fdsss.nets import Budget, Kind, grow_feature_nets
from pyhmm.methods.fdsss.summary import feature_table
from pyhmm.methods.fdsss.synchronous import grow_synchronous_nets, train_chains
from pyhmm.methods.fdsss.timing import place_on_slots
from pyhmm.methods.sss.phone_nets import TrainingSet, collect_training_set
from pyhmm.model.directory import load_model
from pyhmm.steps.framework.checks import non_negative, one_of, positive
from pyhmm.steps.framework.options import Integers, LauncherOptions, OutputOptions, option
from pyhmm.steps.framework.outputs import MODEL
from pyhmm.steps.framework.step import step
from pyhmm.steps.reestimation import GrowthOptions, reestimate
from pyhmm.steps.training.directories import (
    Ali,
    Data,
    Exp,
    LangDir,
    aligned_speech,
    jobs_of_alignments,
    save_untrained,
)
from pyhmm.steps.training.options import QuestionOptions
from pyhmm.train.sizes import supported_gaussians

log = logging.getLogger(__name__)
_LONGEST = 10
_PAPERS_PARAMETERS = 10400


@dataclass(frozen=True, kw_only=True)
class SplitFeaturesOptions(QuestionOptions, LauncherOptions, OutputOptions):
    type: str = option(
        "sync",
        "sync: features share state boundaries; async: each has its own; vector: ML-SSS",
        one_of(*(kind.value for kind in Kind)),
    )
    num_params: int | None = option(
        None, "most means and variances (default: by the data for sync, else 10400)", positive
    )
    num_gauss: int | None = option(
        None,
        "of the monophones that sync starts from; 1: no mixtures (default: by the budget)",
        positive,
    )
    max_length: int = option(3, "most states on a path, and the states of each unit", positive)
    min_gain: float | None = option(
        None, "that a split needs, for each feature (default: 5 for sync, else 12)", non_negative
    )
    min_frames: float | None = option(
        None, "that each new state needs (default: 25 for sync, else 50)", non_negative
    )
    tying_loss: float = option(100.0, "composite states that differ by less are one", non_negative)
    max_allophones: int = option(100, "most variants of a phone's state, on average", positive)


@dataclass(frozen=True, kw_only=True)
class TrainFdsssOptions(SplitFeaturesOptions, GrowthOptions):
    num_iters: int = option(15)
    realign_iters: Integers = option((4, 9))


@step(TrainFdsssOptions, lock=lambda call: call.exp)
def train_fdsss(data: Data, lang: LangDir, ali: Ali, exp: Exp, options: TrainFdsssOptions) -> Path:
    """Train a model whose features are tied apart, by feature-dependent state splitting.

    Runs `split_features` and `reestimate`. Returns `exp`, which also has features.tsv.
    """
    splitting = options.shared_with(SplitFeaturesOptions)
    start = split_features(data, lang, ali, exp / "start", **splitting)
    reestimate(data, lang, ali, exp, model=start, **options.reestimation())
    write_lines(exp / "features.tsv", feature_table(load_model(exp).gaussians))
    return exp


@step(
    SplitFeaturesOptions,
    writes={"exp": MODEL},
    log=lambda call: call.exp / "log/split_features.log",
    jobs=jobs_of_alignments,
)
def split_features(
    data: Data,
    lang: LangDir,
    ali: Ali,
    exp: Annotated[Path, "directory for the new model"],
    options: SplitFeaturesOptions,
) -> Path:
    """Grow a scalar net for each feature under one budget, and join them into a model.

    Returns `exp`.
    """
    kind = Kind(options.type)
    _check_options(kind, options)
    source, speech, alignment = aligned_speech(data, lang, ali)
    given = options.phone_sets(speech.lang)
    training = collect_training_set(speech, source, alignment, None, given)
    if not training.groups:
        raise InputError("no phone that may be split is said; check the transcripts", data)
    budget = _budget(kind, options, training, speech.num_frames)
    if kind is Kind.SYNCHRONOUS:
        chains = train_chains(speech, training, source, alignment, budget, options.num_gauss)
        monophones = chains.model
        coverage = grow_synchronous_nets(training, chains, budget)
    else:
        monophones = training.monophones
        nets = grow_feature_nets(training, kind, budget)
        coverage = place_on_slots(nets, possible_triphones(training), options.max_length)
    model = compose_model(
        training,
        coverage,
        monophones=monophones,
        phone_sets=speech.lang.phone_sets,
        tying=Tying(loss=options.tying_loss, max_allophones=options.max_allophones),
    )
    save_untrained(exp, model, speech)
    log.info("%d parameters in %d states", model.gaussians.num_parameters, model.num_states)
    return exp


def _budget(
    kind: Kind, options: SplitFeaturesOptions, training: TrainingSet, frames: int
) -> Budget:
    per_gaussian = 2 * training.monophones.dim
    is_sync = kind is Kind.SYNCHRONOUS
    first_states = options.max_length if is_sync else 1
    least = per_gaussian * (len(training.fixed_states()) + first_states)
    usual = per_gaussian * supported_gaussians(frames) if is_sync else _PAPERS_PARAMETERS
    parameters = options.num_params or max(usual, least)
    if parameters < least:
        problem = f"silence and the first states take {least} parameters"
        raise InputError(f"{problem}; raise --num-params")
    min_gain = 5.0 if is_sync else 12.0
    min_frames = 25.0 if is_sync else 50.0
    return Budget(
        parameters=parameters,
        max_length=options.max_length,
        min_gain=min_gain if options.min_gain is None else options.min_gain,
        min_frames=min_frames if options.min_frames is None else options.min_frames,
    )


def _check_options(kind: Kind, options: SplitFeaturesOptions) -> None:
    if options.max_length > _LONGEST:
        raise InputError(f"--max-length is above {_LONGEST}; lower it")
    if options.num_gauss and kind is not Kind.SYNCHRONOUS:
        raise InputError("only --type sync has mixtures; leave out --num-gauss")
