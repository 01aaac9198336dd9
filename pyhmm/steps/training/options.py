"""Groups of options, each with the library's record that it stands for."""

from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.options import parse_options
from pyhmm.formats.text import read_rows
from pyhmm.graph.lang import Lang
from pyhmm.model.model import real_phones
from pyhmm.model.transitions import Scales
from pyhmm.steps.framework.checks import (
    integers,
    non_negative,
    one_of,
    optional_path,
    positive,
    positive_number,
    program_options,
    whole,
)
from pyhmm.steps.framework.options import (
    Integers,
    OptionalPath,
    Options,
    ProgramOptions,
    option,
)
from pyhmm.train.adaptation.fmllr import UPDATE_TYPES, FmllrOptions
from pyhmm.train.alignment import AlignOptions
from pyhmm.train.checkpoints import Checkpoints
from pyhmm.train.questions import Question, read_questions
from pyhmm.train.trainer import Schedule
from pyhmm.train.update import UpdateOptions

CHECKPOINTS = "checkpoints"  # their folder, in the model directory


@dataclass(frozen=True)
class _Scales:
    """The defaults are those of Kaldi's programs, which its scripts override."""

    transition_scale: float = 1.0
    acoustic_scale: float = 1.0
    self_loop_scale: float = 1.0


@dataclass(frozen=True, kw_only=True)
class AlignmentOptions(Options):
    """All but the beam, which one step names differently."""

    scale_opts: ProgramOptions = option(
        "--acoustic-scale=0.1 --self-loop-scale=0.1",
        "weights of the scores; one left out is 1, but --transition-scale is the model's",
        program_options,
    )
    retry_beam: float = option(40.0, "beam for an utterance that fails", non_negative)
    boost_silence: float = option(1.0, "factor on silence's likelihood", positive_number)

    def aligning(self, beam: float) -> AlignOptions:
        given = parse_options(_Scales, self.scale_opts)
        if given.acoustic_scale <= 0:
            raise InputError("--acoustic-scale in --scale-opts is not above 0; try 0.1")
        return AlignOptions(
            scales=Scales(transition=given.transition_scale, self_loop=given.self_loop_scale),
            acoustic_scale=given.acoustic_scale,
            beam=beam,
            retry_beam=self.retry_beam,
            boost_silence=self.boost_silence,
            models_scale="transition-scale" not in self.scale_opts.replace("_", "-"),
        )


@dataclass(frozen=True, kw_only=True)
class BeamOptions(AlignmentOptions):
    beam: float = option(AlignOptions.beam, "alignment beam", positive_number)


@dataclass(frozen=True, kw_only=True)
class ScheduleOptions(AlignmentOptions):
    num_iters: int = option(35, "iterations of training", positive)
    max_iter_inc: int = option(25, "last iteration that adds Gaussians", positive)
    realign_iters: Integers = option((10, 20, 30), "iterations that align afresh", integers)
    power: float = option(0.25, "Gaussians follow each state's frames to this power")
    baum_welch: bool = option(False, "sum over all paths in every iteration, not only the best")
    baum_welch_iters: int = option(0, "do so in this many of the last iterations", whole)
    variance_prior: float = option(
        UpdateOptions.variance_prior, "frames that pull variances to their average", non_negative
    )
    variance_floor: float = option(
        UpdateOptions.variance_floor, "fraction of the data's variance", non_negative
    )

    def schedule(self, exp: Path, *, gaussians: int, beam: float) -> Schedule:
        """It grows to `gaussians`, and keeps checkpoints in `exp`."""
        return Schedule(
            iterations=self.num_iters,
            realign=frozenset(self.realign_iters),
            gaussians=gaussians,
            grow_until=self.max_iter_inc,
            power=self.power,
            baum_welch=self.num_iters if self.baum_welch else self.baum_welch_iters,
            align=self.aligning(beam),
            update=UpdateOptions(
                variance_floor=self.variance_floor, variance_prior=self.variance_prior
            ),
            checkpoints=checkpoints(exp, self),
        )


def checkpoints(exp: Path, options: Options) -> Checkpoints:
    """Paths are left out of their names, since what the files hold is in."""
    settings = {
        name: value
        for name, value in vars(options).items()
        if name not in ("nj", "cmd", "encoding") and not isinstance(value, Path)
    }
    return Checkpoints(exp / CHECKPOINTS, repr(settings))


@dataclass(frozen=True, kw_only=True)
class CmvnOptions(Options):
    cmvn_opts: ProgramOptions = option("", "options of Kaldi's apply-cmvn", program_options)
    norm_vars: bool = option(False, "short for --cmvn-opts --norm-vars=true")

    def cmvn(self) -> str:
        return f"--norm-vars=true {self.cmvn_opts}" if self.norm_vars else self.cmvn_opts


@dataclass(frozen=True, kw_only=True)
class DeltaOptions(CmvnOptions):
    delta_opts: ProgramOptions = option("", "options of Kaldi's add-deltas", program_options)


@dataclass(frozen=True, kw_only=True)
class AdaptationOptions(Options):
    fmllr_update_type: str = option("full", ", ".join(UPDATE_TYPES), one_of(*UPDATE_TYPES))
    silence_weight: float = option(0.0, "of silence in fMLLR", non_negative)

    def fmllr(self) -> FmllrOptions:
        return FmllrOptions(update_type=self.fmllr_update_type, silence_weight=self.silence_weight)


@dataclass(frozen=True, kw_only=True)
class QuestionOptions(Options):
    questions: OptionalPath = option(
        None, "phone sets, one a line, or HHEd's QS lines", optional_path
    )

    def phone_sets(self, lang: Lang) -> list[Question] | None:
        path = self.questions
        if path is None:
            return None
        phones = real_phones(lang.phones)
        is_hhed = any(fields[0] == "QS" and "{" in "".join(fields) for _, fields in read_rows(path))
        if not is_hhed:
            return read_questions(path, phones)
        from pyhmm.interop.htk_trees import read_htk_questions  # pyparsing is slow to import

        return read_htk_questions(path, phones)
