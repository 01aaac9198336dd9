"""The feature nets of `pyhmm.methods.fdsss`, whole and in the stages of train_fdsss.sh."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.methods.fdsss.compose import Tying, compose_model, slot_topology
from pyhmm.methods.fdsss.coverage import possible_triphones
from pyhmm.methods.fdsss.nets import Budget, Kind, grow_feature_nets
from pyhmm.methods.fdsss.summary import feature_table
from pyhmm.methods.fdsss.synchronous import grow_synchronous_nets, train_chains
from pyhmm.methods.fdsss.timing import place_on_slots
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
    max_length: int = option(3, "most states on a path, and a phone's fewest frames", positive)
    slots: int | None = option(
        None, "states of each unit for async, with skips (default: --max-length)", positive
    )
    min_gain: float = option(12.0, "that a split needs, for each feature", non_negative)
    min_frames: float = option(50.0, "that each new state needs", non_negative)
    tying_loss: float = option(100.0, "composite states that differ by less are one", non_negative)
    max_allophones: int = option(100, "most variants of a phone's state, on average", positive)


@dataclass(frozen=True, kw_only=True)
class TrainFdsssOptions(SplitFeaturesOptions, GrowthOptions):
    num_iters: int = option(7)
    realign_iters: Integers = option((3, 5))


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
    _check_shape(kind, options)
    source, speech, alignment = aligned_speech(data, lang, ali)
    given = options.phone_sets(speech.lang)
    training = collect_training_set(speech, source, alignment, None, given)
    if not training.groups:
        raise InputError("no phone that may be split is said; check the transcripts", data)
    first_states = options.max_length if kind is Kind.SYNCHRONOUS else 1
    least = 2 * source.dim * (len(training.fixed_states()) + first_states)
    usual = _PAPERS_PARAMETERS
    if kind is Kind.SYNCHRONOUS:
        usual = 2 * source.dim * supported_gaussians(speech.num_frames)
    parameters = options.num_params or max(usual, least)
    if parameters < least:
        problem = f"silence and the first states take {least} parameters"
        raise InputError(f"{problem}; raise --num-params")

    budget = Budget(
        parameters=parameters,
        max_length=options.max_length,
        min_gain=options.min_gain,
        min_frames=options.min_frames,
    )
    slots = options.slots or options.max_length
    if kind is Kind.SYNCHRONOUS:
        chains = train_chains(speech, training, source, alignment, budget, options.num_gauss)
        monophones = chains.model
        coverage = grow_synchronous_nets(training, chains, budget)
    else:
        monophones = training.monophones
        nets = grow_feature_nets(training, kind, budget)
        coverage = place_on_slots(nets, possible_triphones(training), slots)
    model = compose_model(
        training,
        coverage,
        monophones=monophones,
        phone_sets=speech.lang.phone_sets,
        topology=slot_topology(slots, least_frames=options.max_length),
        tying=Tying(loss=options.tying_loss, max_allophones=options.max_allophones),
    )
    save_untrained(exp, model, speech)
    log.info("%d parameters in %d states", model.gaussians.num_parameters, model.num_states)
    return exp


def _check_shape(kind: Kind, options: SplitFeaturesOptions) -> None:
    if options.max_length > _LONGEST:
        raise InputError(f"--max-length is above {_LONGEST}; lower it")
    if options.num_gauss and kind is not Kind.SYNCHRONOUS:
        raise InputError("only --type sync has mixtures; leave out --num-gauss")
    if options.slots and kind is not Kind.ASYNCHRONOUS:
        raise InputError("only --type async has slots; leave out --slots")
    if options.slots and not options.max_length <= options.slots <= _LONGEST:
        raise InputError(f"--slots is out of range; give from --max-length to {_LONGEST}")
