"""The options of the steps that build a decision tree."""

from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.options import parse_options
from pyhmm.graph.lang import Lang
from pyhmm.model.context import Key
from pyhmm.steps.framework.checks import positive, program_options
from pyhmm.steps.framework.options import LauncherOptions, OutputOptions, ProgramOptions, option
from pyhmm.steps.training.options import BeamOptions, QuestionOptions, ScheduleOptions
from pyhmm.train.sizes import supported_gaussians
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.systems import TreeOptions
from pyhmm.train.trainer import Schedule


def size(value: object) -> int | None:
    return None if value == "auto" else positive(value)


@dataclass(frozen=True)
class _Context:
    context_width: int = 3
    central_position: int = 1


@dataclass(frozen=True, kw_only=True)
class TriphoneOptions(
    QuestionOptions, ScheduleOptions, BeamOptions, LauncherOptions, OutputOptions
):
    leaves: int | None = option(
        None, "most states of the tree; if left out, or auto, the data decides", size
    )
    gaussians: int | None = option(
        None, "Gaussians to grow to; if left out, or auto, the data decides", size
    )
    even_start: bool = option(True, "spread each aligned phone evenly over its states first")
    tied_mixtures: bool = option(
        False, "the states at each position of a phone share their Gaussians (PTM)"
    )
    train_tree: bool = option(True, "false keeps the source model's tree")
    cluster_thresh: float = option(-1.0, "merge leaves that lose less; -1: the weakest split")
    context_opts: ProgramOptions = option(
        "", "--context-width=2 --central-position=1 for left biphones", program_options
    )

    def tree(self, lang: Lang) -> TreeOptions:
        if self.tied_mixtures and (self.cluster_thresh > 0 or not self.train_tree):
            problem = "--tied-mixtures needs a new tree whose leaves are not merged"
            raise InputError(f"{problem}; leave out --cluster-thresh and --train-tree")
        return TreeOptions(
            max_leaves=self.leaves,
            questions=self.phone_sets(lang),
            merge_below=None if self.cluster_thresh < 0 else self.cluster_thresh,
            keys=self._keys(),
            even_start=self.even_start,
            tied_mixtures=self.tied_mixtures,
            keep_tree=not self.train_tree,
        )

    def schedule_for(self, speech: TranscribedSpeech, exp: Path) -> Schedule:
        gaussians = self.gaussians or supported_gaussians(speech.num_frames)
        return self.schedule(exp, gaussians=gaussians, beam=self.beam)

    def _keys(self) -> list[Key]:
        context = parse_options(_Context, self.context_opts)
        left = context.central_position
        right = context.context_width - context.central_position - 1
        if not {left, right} <= {0, 1}:
            problem = "--context-opts is not supported beyond one phone on each side"
            raise InputError(f"{problem}; use triphones or biphones")
        return [Key.LEFT] * left + [Key.PHONE] + [Key.RIGHT] * right + [Key.PDF_CLASS]
