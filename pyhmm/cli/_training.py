"""Options and output that the training and alignment steps share."""

import logging
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from pyhmm.cli._arguments import Parser, non_negative, one_of, positive, positive_number, whole
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.source import FeatureSource
from pyhmm.formats.kaldi.options import parse_options
from pyhmm.formats.text import read_rows
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import (
    copy_model,
    is_adapted,
    load_alignment_model,
    load_model,
    replacing_model,
    save_model,
)
from pyhmm.model.model import Model, real_phones
from pyhmm.model.transitions import Scales
from pyhmm.train.adaptation.fmllr import UPDATE_TYPES, FmllrOptions
from pyhmm.train.adaptation.sat import align_adapting, alignment_model
from pyhmm.train.alignment import Alignment, AlignOptions
from pyhmm.train.archives import alignment_jobs, read_alignment, write_alignment, write_occupancies
from pyhmm.train.checkpoints import Checkpoints
from pyhmm.train.questions import Question, read_questions
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.trainer import Schedule, Trained
from pyhmm.train.update import UpdateOptions

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _ScaleOptions:
    """The defaults are those of Kaldi's programs, which its scripts override."""

    transition_scale: float = 1.0
    acoustic_scale: float = 1.0
    self_loop_scale: float = 1.0


def add_alignment_options(parser: Parser, beam: str = "--beam") -> None:
    scales = "--acoustic-scale=0.1 --self-loop-scale=0.1"
    parser.option(
        "--scale-opts",
        scales,
        "weights of the scores; --transition-scale is by default the model's",
    )
    parser.option(beam, 10.0, "alignment beam", positive_number)
    parser.option("--retry-beam", 40.0, "beam for an utterance that fails", non_negative)
    parser.option("--boost-silence", 1.0, "factor on silence's likelihood", positive_number)
    parser.refuse("--careful", "alignment does not look for an early end", "false")


def alignment_options(args: Namespace, beam: float) -> AlignOptions:
    given = parse_options(_ScaleOptions, args.scale_opts)
    if given.acoustic_scale <= 0:
        raise InputError("--acoustic-scale in --scale-opts is not above 0; try 0.1")
    scales = Scales(given.transition_scale, given.self_loop_scale)
    beams = (beam, args.retry_beam)
    own = "transition-scale" not in args.scale_opts.replace("_", "-")
    return AlignOptions(scales, given.acoustic_scale, *beams, args.boost_silence, own)


def add_schedule_options(
    parser: Parser, iterations: int, grow_until: int, realign: str, power: float = 0.25
) -> None:
    parser.option("--num-iters", iterations, "iterations of training", positive)
    parser.option("--max-iter-inc", grow_until, "last iteration that adds Gaussians", positive)
    parser.option("--realign-iters", realign, "iterations that align afresh", iteration_numbers)
    parser.option("--power", power, "Gaussians follow each state's frames to this power")
    parser.option("--baum-welch", False, "sum over all paths in every iteration, not only the best")
    parser.option("--baum-welch-iters", 0, "do so in this many of the last iterations", whole)
    floor = UpdateOptions().variance_floor
    prior = UpdateOptions().variance_prior
    parser.option(
        "--variance-prior", prior, "frames that pull variances to their average", non_negative
    )
    parser.option("--variance-floor", floor, "fraction of the data's variance", non_negative)
    parser.option("--stage", None, "any value gives the same: a step resumes by itself", int)


def iteration_numbers(text: str) -> frozenset[int]:
    return frozenset(map(int, text.split()))


def schedule(args: Namespace, gaussians: int, beam: float) -> Schedule:
    return Schedule(
        args.num_iters,
        args.realign_iters,
        gaussians,
        args.max_iter_inc,
        args.power,
        args.num_iters if args.baum_welch else args.baum_welch_iters,
        align=alignment_options(args, beam),
        update=UpdateOptions(args.variance_floor, args.variance_prior),
        checkpoints=checkpoints(args),
    )


def checkpoints(args: Namespace) -> Checkpoints:
    """Paths are left out of their names, since what the files hold is in."""
    options = {
        name: value
        for name, value in vars(args).items()
        if name not in ("nj", "cmd", "stage") and not isinstance(value, Path)
    }
    return _checkpoints(args.exp, repr(options))


def _checkpoints(folder: Path, options: str) -> Checkpoints:
    return Checkpoints(folder / "checkpoints", options)


def save_alignment(
    args: Namespace, speech: TranscribedSpeech, model: Model, alignment: Alignment
) -> None:
    """Into `args.ali`, with a copy of the model of `args.source`."""
    with replacing_model(args.ali) as place:
        write_alignment(place, speech, model, alignment)
        copy_model(args.source, place)


def add_cmvn_options(parser: Parser) -> None:
    parser.option("--cmvn-opts", "", "options of Kaldi's apply-cmvn")
    parser.option("--norm-vars", False, "short for --cmvn-opts --norm-vars=true")


def cmvn_options(args: Namespace) -> str:
    return f"--norm-vars=true {args.cmvn_opts}" if args.norm_vars else args.cmvn_opts


def add_front_end_options(parser: Parser) -> None:
    add_cmvn_options(parser)
    parser.option("--delta-opts", "", "options of Kaldi's add-deltas")


def speech_with_deltas(args: Namespace, jobs: int) -> TranscribedSpeech:
    data = DataDir.read(args.data)
    source = FeatureSource(data, FrontEnd.for_data(data, cmvn_options(args), args.delta_opts))
    return TranscribedSpeech(source, Lang.read(args.lang), jobs)


def add_fmllr_options(parser: Parser, silence_weight: float) -> None:
    parser.option("--fmllr-update-type", "full", ", ".join(UPDATE_TYPES), one_of(*UPDATE_TYPES))
    parser.option("--silence-weight", silence_weight, "of silence in fMLLR", non_negative)


def fmllr_options(args: Namespace) -> FmllrOptions:
    return FmllrOptions(args.fmllr_update_type, args.silence_weight)


def phone_sets(path: Path, lang: Lang) -> list[Question]:
    """A user's questions, as lists of phones or as HHEd's QS lines."""
    phones = real_phones(lang.phones)
    is_hhed = any(fields[0] == "QS" and "{" in "".join(fields) for _, fields in read_rows(path))
    if not is_hhed:
        return read_questions(path, phones)
    from pyhmm.interop.htk_trees import read_htk_questions  # pyparsing is slow to import

    return read_htk_questions(path, phones)


def add_aligned_inputs(parser: Parser) -> None:
    parser.path("data", "data directory with features and transcripts")
    parser.path("lang", "lang directory")
    parser.path("ali", "directory with a model and its alignments of the data")


def log_path(args: Namespace) -> Path:
    return args.exp / "log/train.log"


def jobs_of_alignments(args: Namespace) -> int:
    return alignment_jobs(args.ali)


def aligned_speech(
    args: Namespace, model: Model | None = None, will_adapt: bool = False
) -> tuple[Model, TranscribedSpeech, Alignment]:
    """The model and alignments of `args.ali`, with the features of `model` if that is another.

    The features are adapted if `args.ali` has the speakers' transforms.
    """
    source = load_model(args.ali)
    lang = Lang.read(args.lang)
    model = model or source
    for each in (source, model):
        each.check_phones(lang.phones, args.lang / "phones.txt")
    transforms = args.ali if (args.ali / "trans.1").exists() else None
    if is_adapted(args.ali) and not (transforms or will_adapt):
        problem = "the model is speaker-adapted, but the speakers' transforms are not here"
        raise InputError(f"{problem}; align with steps/align_fmllr.sh", args.ali)
    features = FeatureSource(DataDir.read(args.data), model.front_end, model.dim, transforms)
    speech = TranscribedSpeech(features, lang, jobs_of_alignments(args))
    return source, speech, read_alignment(args.ali, speech, source)


def held_out_speech(
    data: Path, ali: Path, model: Model, train: TranscribedSpeech
) -> TranscribedSpeech:
    """Other speech, with features like those that `model`, from `ali`, has on `train`."""
    features = FeatureSource(DataDir.read(data), model.front_end, model.dim)
    speech = TranscribedSpeech(features, train.lang, train.jobs)
    if train.source.transforms:
        aligner = load_alignment_model(ali, model)
        speech, _ = align_adapting(speech, model, aligner, AlignOptions(), FmllrOptions())
    return speech


def save_trained(folder: Path, speech: TranscribedSpeech, trained: Trained) -> None:
    model = trained.model
    alignment = trained.alignment
    unadapted = alignment_model(speech, model, alignment) if speech.source.transforms else None
    with replacing_model(folder) as place:
        write_alignment(place, speech, model, alignment)
        write_occupancies(place, trained.occupancies)
        save_model(place, model, unadapted)
    _checkpoints(folder, "").clear()
    log.info("%s has %d states and %d Gaussians", folder, model.num_states, len(model.gaussians))
