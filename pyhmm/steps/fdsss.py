"""The feature nets of `pyhmm.methods.fdsss`, whole and in the stages of train_fdsss.sh."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.methods.fdsss.compose import compose_model
from pyhmm.methods.fdsss.nets import Budget, Kind, grow_feature_nets
from pyhmm.methods.fdsss.summary import feature_table
from pyhmm.methods.sss.phone_nets import collect_training_set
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

log = logging.getLogger(__name__)
_LONGEST = 10


@dataclass(frozen=True, kw_only=True)
class SplitFeaturesOptions(QuestionOptions, LauncherOptions, OutputOptions):
    type: str = option(
        "async",
        "async: features with boundaries of their own; sync: shared ones; vector: ML-SSS",
        one_of(*(kind.value for kind in Kind)),
    )
    num_params: int = option(10400, "most means and variances", positive)
    max_length: int = option(3, "most states on a path, and the states of each unit", positive)
    min_gain: float = option(12.0, "that a split needs, for each feature", non_negative)
    min_frames: float = option(50.0, "that each new state needs", non_negative)
    max_allophones: int = option(100, "of one phone; rarer ones use the nearest", positive)


@dataclass(frozen=True, kw_only=True)
class TrainFdsssOptions(SplitFeaturesOptions, GrowthOptions):
    num_iters: int = option(7)
    realign_iters: Integers = option((3, 5))


@step(TrainFdsssOptions, lock=lambda call: call.exp)
def train_fdsss(data: Data, lang: LangDir, ali: Ali, exp: Exp, options: TrainFdsssOptions) -> Path:
    """Train an asynchronous-transition HMM by feature-dependent successive state splitting.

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
    if options.max_length > _LONGEST:
        raise InputError(f"--max-length is above {_LONGEST}; lower it")
    kind = Kind(options.type)
    source, speech, alignment = aligned_speech(data, lang, ali)
    given = options.phone_sets(speech.lang)
    training = collect_training_set(speech, source, alignment, None, given)
    if not training.groups:
        raise InputError("no phone that may be split is said; check the transcripts", data)
    first_states = options.max_length if kind is Kind.SYNCHRONOUS else 1
    least = 2 * source.dim * (len(training.fixed_states()) + first_states)
    if options.num_params < least:
        problem = f"silence and the first states take {least} parameters"
        raise InputError(f"{problem}; raise --num-params")

    budget = Budget(
        parameters=options.num_params,
        max_length=options.max_length,
        min_gain=options.min_gain,
        min_frames=options.min_frames,
    )
    nets = grow_feature_nets(training, kind, budget)
    model = compose_model(training, nets, options.max_length, options.max_allophones)
    save_untrained(exp, model, speech)
    log.info("%d parameters in %d states", model.gaussians.num_parameters, len(model.gaussians))
    return exp
