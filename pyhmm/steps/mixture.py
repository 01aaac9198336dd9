"""The phonemic mixture HMMs of `pyhmm.methods.mixture`."""

import math
from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.methods.mixture.arcs import FEWEST_STATES, MOST_STATES
from pyhmm.methods.mixture.borrowing import borrow
from pyhmm.methods.mixture.training import FORMS, MixtureOptions, train_mixtures
from pyhmm.steps.framework.checks import non_negative, one_of, path, positive
from pyhmm.steps.framework.options import Converted, LauncherOptions, OutputOptions, StrPath, option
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
    training_log,
)
from pyhmm.steps.training.options import BeamOptions, checkpoints

_OWN_STARTS = ("tokens", "triphone")


def start_or_directory(value: object) -> str:
    return value if isinstance(value, str) else str(path(value).absolute())


@dataclass(frozen=True, kw_only=True)
class TrainMixtureOptions(BeamOptions, LauncherOptions, OutputOptions):
    components: int | None = option(
        None,
        f"Gaussians on each transition (default: {MixtureOptions.components}, "
        "or those of --init DIR)",
        positive,
    )
    covariance: str = option("full", "full or diag", one_of("full", "diag"))
    init: Converted[StrPath, str] = option(
        "tokens",
        "tokens, triphone, or the directory of another speaker's model",
        start_or_directory,
    )
    form: str = option(
        MixtureOptions.form,
        "mixture; branches, its equivalent; or triphones, the generalised-triphone baseline",
        one_of(*FORMS),
    )
    num_states: int | None = option(
        None,
        f"of every phone, {FEWEST_STATES} to {MOST_STATES} (default: by its durations)",
        positive,
    )
    num_iters: int = option(MixtureOptions.iterations, "iterations of Baum-Welch", positive)
    unimodal_iters: int = option(
        MixtureOptions.unimodal_iterations,
        "iterations of the unimodal HMMs that come first",
        positive,
    )
    prior_frames: float = option(
        MixtureOptions.prior, "frames that hold each mean to its transition's average", non_negative
    )


@step(TrainMixtureOptions, writes={"exp": MODEL}, log=training_log, jobs=jobs_of_alignments)
def train_mixture(
    data: Data, lang: LangDir, ali: Ali, exp: Exp, options: TrainMixtureOptions
) -> Path:
    """Train phonemic mixture HMMs: densities on transitions, and one covariance a phone.

    Returns `exp`.
    """
    _check_options(options)
    source, speech, alignment = aligned_speech(data, lang, ali)
    full = options.covariance == "full"
    components = options.components or MixtureOptions.components
    borrowed = {}
    if options.init not in _OWN_STARTS:
        borrowed = borrow(Path(options.init), speech.lang, source, full)
    for hmm in borrowed.values():
        components = hmm.weights.shape[1]
        if options.components not in (None, components):
            problem = f"it has {components} components"
            raise InputError(f"{problem}; leave out --components", options.init)
    mixtures = MixtureOptions(
        components=components,
        full=full,
        states=options.num_states,
        form=options.form,
        from_triphones=options.init == "triphone",
        borrowed=borrowed,
        iterations=options.num_iters,
        unimodal_iterations=options.unimodal_iters,
        prior=options.prior_frames,
        align=options.aligning(options.beam),
        checkpoints=checkpoints(exp, options),
    )
    return save_trained(exp, train_mixtures(speech, source, alignment, mixtures))


def _check_options(options: TrainMixtureOptions) -> None:
    borrows = options.init not in _OWN_STARTS
    if options.num_states and not FEWEST_STATES <= options.num_states <= MOST_STATES:
        raise InputError(f"--num-states is out of range; give {FEWEST_STATES} to {MOST_STATES}")
    if options.num_states and borrows:
        raise InputError("--init DIR brings its own numbers of states; leave out --num-states")
    if options.form != "triphones":
        return
    if borrows:
        raise InputError("generalised triphones start from their own tokens; leave out --init")
    if options.components and math.isqrt(options.components) ** 2 != options.components:
        cure = "give --components a square, such as 25"
        raise InputError(f"generalised triphones have as many left classes as right; {cure}")
