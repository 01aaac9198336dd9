"""Training a model further, which is also the last stage of three methods."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from pyhmm.errors import InputError
from pyhmm.formats.text import read_rows
from pyhmm.model.directory import load_model
from pyhmm.model.model import Model
from pyhmm.steps.framework.checks import integers, non_negative, optional_path, whole
from pyhmm.steps.framework.options import (
    Integers,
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
    Exp,
    LangDir,
    aligned_speech,
    jobs_of_alignments,
    save_trained,
    training_log,
)
from pyhmm.steps.training.options import BeamOptions, ScheduleOptions
from pyhmm.train import trainer
from pyhmm.train.alignment import best_paths
from pyhmm.train.update import UpdateOptions

GaussianTotal = int | Literal["source"]


def gaussian_total(value: object) -> GaussianTotal:
    return "source" if value == "source" else whole(value)


@dataclass(frozen=True, kw_only=True)
class LastStageOptions(ScheduleOptions, BeamOptions, LauncherOptions, OutputOptions):
    """A method's options derive from these, and may change their defaults."""

    num_iters: int = option(12)
    max_iter_inc: int = option(6)
    realign_iters: Integers = option((4, 8))
    scene_prior: float = option(
        UpdateOptions.scene_prior, "frames that pull weights to the pooled ones", non_negative
    )

    def reestimation(self) -> dict[str, Any]:
        """The keywords for `reestimate`. Their defaults are those of the command's `--method`."""
        return self.shared_with(ReestimateOptions)


@dataclass(frozen=True, kw_only=True)
class GrowthOptions(LastStageOptions):
    totgauss: GaussianTotal = option(
        0, "Gaussians to grow to; 0 adds none; source: as many as ali's model has", gaussian_total
    )


@dataclass(frozen=True, kw_only=True)
class KnownSceneOptions(GrowthOptions):
    tagged_iters: int = option(4, "first iterations, in which utt2scene gives the scenes", whole)
    transform_iters: Integers = option(
        (), "iterations that fit a feature transform for each scene; 0 is none", integers
    )


@dataclass(frozen=True, kw_only=True)
class ReestimateOptions(KnownSceneOptions):
    model: OptionalPath = option(None, "start from this model, not the one in ali", optional_path)
    utt2scene: OptionalPath = option(
        None, "scenes that are known for the first iterations", optional_path
    )


@step(ReestimateOptions, writes={"exp": MODEL}, log=training_log, jobs=jobs_of_alignments)
def reestimate(data: Data, lang: LangDir, ali: Ali, exp: Exp, options: ReestimateOptions) -> Path:
    """Train any model further, keeping its states and scenes. Each utterance's scene is hidden.

    Returns `exp`.
    """
    given = load_model(options.model) if options.model else None
    source, speech, alignment = aligned_speech(data, lang, ali, model=given)
    model = given or source
    total = len(source.gaussians) if options.totgauss == "source" else options.totgauss
    schedule = options.schedule(exp, gaussians=total or len(model.gaussians), beam=options.beam)
    if not source.has_units_of(model):
        alignment = best_paths(speech, model, schedule.align)
    tags = _read_scenes(options.utt2scene, model) if options.utt2scene else None
    if tags is not None and tags.keys().isdisjoint(speech.data.utterances):
        raise InputError(f"no utterance of {data} is here; check the ids", options.utt2scene)
    schedule = replace(
        schedule,
        update=replace(schedule.update, scene_prior=options.scene_prior),
        tagged_until=options.tagged_iters,
        tags=tags,
        scene_transforms_at=frozenset(() if model.gaussians.is_full else options.transform_iters),
    )
    return save_trained(exp, trainer.reestimate(speech, model, alignment, schedule))


def _read_scenes(path: Path, model: Model) -> dict[str, int]:
    return {
        utterance: model.scene_number(" ".join(scene), path, line)
        for line, (utterance, *scene) in read_rows(path)
    }
