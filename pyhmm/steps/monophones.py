"""The first model of a recipe."""

from dataclasses import dataclass, replace
from pathlib import Path

from pyhmm.steps.framework.checks import positive, positive_number
from pyhmm.steps.framework.options import Integers, JobOptions, OutputOptions, option
from pyhmm.steps.framework.outputs import MODEL
from pyhmm.steps.framework.step import step
from pyhmm.steps.training.directories import (
    Data,
    Exp,
    LangDir,
    save_trained,
    speech_with_deltas,
    training_log,
)
from pyhmm.steps.training.options import BeamOptions, DeltaOptions, ScheduleOptions
from pyhmm.train.systems import train_monophones


@dataclass(frozen=True, kw_only=True)
class MonoOptions(ScheduleOptions, DeltaOptions, JobOptions, OutputOptions):
    totgauss: int = option(1000, "number of Gaussians to grow to", positive)
    num_iters: int = option(40)
    max_iter_inc: int = option(30)
    realign_iters: Integers = option((*range(1, 11), 12, 14, 16, 18, 20, 23, 26, 29, 32, 35, 38))
    initial_beam: float = option(6.0, "beam of the first iteration", positive_number)
    regular_beam: float = option(BeamOptions.beam, "alignment beam", positive_number)
    even_start: bool = option(False, "start from one even alignment, as Kaldi does")


@step(MonoOptions, writes={"exp": MODEL}, log=training_log)
def train_mono(data: Data, lang: LangDir, exp: Exp, options: MonoOptions) -> Path:
    """Train monophones from a flat start. Returns `exp`."""
    schedule = options.schedule(exp, gaussians=options.totgauss, beam=options.regular_beam)
    schedule = replace(schedule, first_beam=options.initial_beam)
    speech = speech_with_deltas(data, lang, options, options.nj)
    return save_trained(exp, train_monophones(speech, schedule, evenly=options.even_start))
