"""The phonemic mixture HMMs of `pyhmm.methods.mixture`."""

import math
from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.methods.mixture.arcs import FEWEST_STATES, MOST_STATES
from pyhmm.methods.mixture.borrowing import borrow
from pyhmm.methods.mixture.passes import Passes, PassOptions
from pyhmm.methods.mixture.sharing import SHARINGS, VARIANCE_PRIORS
from pyhmm.methods.mixture.training import FORMS, STARTS, MixtureOptions, train_mixtures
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

_COMPONENTS = 50
_PAPERS_COMPONENTS = 25
_VARIANCE_PRIORS = ", ".join(f"{name} {frames:g}" for name, frames in VARIANCE_PRIORS.items())


def start_or_directory(value: object) -> str:
    return value if isinstance(value, str) else str(path(value).absolute())


@dataclass(frozen=True, kw_only=True)
class TrainMixtureOptions(BeamOptions, LauncherOptions, OutputOptions):
    components: int | None = option(
        None,
        f"most Gaussians on a transition (default: {_COMPONENTS} for --init split, "
        f"those of --init DIR, else {_PAPERS_COMPONENTS})",
        positive,
    )
    covariance: str = option("diag", "full or diag", one_of("full", "diag"))
    sharing: str | None = option(
        None,
        "one covariance for each gaussian, transition or phone, or for all "
        "(default: gaussian if diag, phone if full)",
        one_of(*SHARINGS),
    )
    variance_prior: float | None = option(
        None,
        f"frames that pull each covariance to the pooled one (default: {_VARIANCE_PRIORS})",
        non_negative,
    )
    init: Converted[StrPath | None, str | None] = option(
        None,
        "split, tokens, triphone, or the directory of another speaker's model "
        "(default: split for --form mixture, else tokens)",
        start_or_directory,
    )
    form: str = option(
        "mixture",
        "mixture; branches, its equivalent; or triphones, the generalised-triphone baseline",
        one_of(*FORMS),
    )
    num_states: int | None = option(
        None,
        f"of every phone, {FEWEST_STATES} to {MOST_STATES} (default: by its durations)",
        positive,
    )
    num_iters: int = option(20, "most iterations of Baum-Welch", positive)
    min_gain: float = option(
        0.05, "stop once one adds less log-likelihood a frame; 0 runs them all", non_negative
    )
    unimodal_iters: int = option(4, "iterations of the unimodal HMMs that come first", positive)
    prior_frames: float = option(
        1.0, "frames that hold each mean to its transition's average", non_negative
    )


@step(TrainMixtureOptions, writes={"exp": MODEL}, log=training_log, jobs=jobs_of_alignments)
def train_mixture(
    data: Data, lang: LangDir, ali: Ali, exp: Exp, options: TrainMixtureOptions
) -> Path:
    """Train phonemic mixture HMMs: one for each phone, with a mixture on each transition.

    Returns `exp`.
    """
    init = options.init or ("split" if options.form == "mixture" else "tokens")
    _check_options(options, init)
    source, speech, alignment = aligned_speech(data, lang, ali)
    full = options.covariance == "full"
    components = options.components or (_COMPONENTS if init == "split" else _PAPERS_COMPONENTS)
    borrowed = {} if init in STARTS else borrow(Path(init), speech.lang, source, full)
    for hmm in borrowed.values():
        components = hmm.weights.shape[1]
        if options.components not in (None, components):
            raise InputError(f"it has {components} components; leave out --components", init)
    mixtures = MixtureOptions(
        components=components,
        full=full,
        states=options.num_states,
        form=options.form,
        start="tokens" if borrowed else init,
        unimodal_iterations=options.unimodal_iters,
        borrowed=borrowed,
    )
    passes = Passes(speech, source, alignment, _pass_options(exp, options))
    return save_trained(exp, train_mixtures(passes, mixtures))


def _pass_options(exp: Path, options: TrainMixtureOptions) -> PassOptions:
    sharing = options.sharing or ("phone" if options.covariance == "full" else "gaussian")
    variance_prior = options.variance_prior
    return PassOptions(
        sharing=sharing,
        variance_prior=VARIANCE_PRIORS[sharing] if variance_prior is None else variance_prior,
        mean_prior=options.prior_frames,
        max_iterations=options.num_iters,
        min_gain=options.min_gain,
        align=options.aligning(options.beam),
        checkpoints=checkpoints(exp, options),
    )


def _check_options(options: TrainMixtureOptions, init: str) -> None:
    borrows = init not in STARTS
    if init == "split" and options.form != "mixture":
        problem = f"--form {options.form} needs as many components on every transition"
        raise InputError(f"{problem}; give --init tokens")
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
