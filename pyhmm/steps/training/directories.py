"""Reading speech and alignments from a step's directories, and writing its model."""

import logging
from pathlib import Path
from typing import Annotated, NamedTuple

from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.source import FeatureSource
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import is_adapted, load_model, replacing_model, save_model
from pyhmm.model.model import Model
from pyhmm.steps.framework.running import Call
from pyhmm.steps.training.options import CHECKPOINTS, DeltaOptions
from pyhmm.train.adaptation.sat import alignment_model
from pyhmm.train.alignment import Alignment, AlignOptions, best_paths
from pyhmm.train.archives import alignment_jobs, read_alignment, write_alignment, write_occupancies
from pyhmm.train.checkpoints import Checkpoints
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.trainer import Trained

log = logging.getLogger(__name__)

Data = Annotated[Path, "data directory with features and transcripts"]
LangDir = Annotated[Path, "lang directory"]
Ali = Annotated[Path, "directory with a model and its alignments of the data"]
Exp = Annotated[Path, "directory for the new model and its alignments"]


def training_log(call: Call) -> Path:
    return call.exp / "log/train.log"


def jobs_of_alignments(call: Call) -> int:
    return alignment_jobs(call.ali)


def speech_with_deltas(
    data: Path, lang: Path, options: DeltaOptions, jobs: int
) -> TranscribedSpeech:
    corpus = DataDir.read(data)
    front_end = FrontEnd.for_data(corpus, options.cmvn(), options.delta_opts)
    return TranscribedSpeech(FeatureSource(corpus, front_end), Lang.read(lang), jobs)


class AlignedSpeech(NamedTuple):
    source: Model  # the one that aligned it
    speech: TranscribedSpeech
    alignment: Alignment


def aligned_speech(
    data: Path, lang: Path, ali: Path, *, model: Model | None = None, will_adapt: bool = False
) -> AlignedSpeech:
    """The model and alignments of `ali`, with the features of `model` if that is another.

    The features are adapted if `ali` has the speakers' transforms.
    """
    source = load_model(ali)
    language = Lang.read(lang)
    model = model or source
    for each in (source, model):
        each.check_phones(language.phones, lang / "phones.txt")
    transforms = ali if (ali / "trans.1").exists() else None
    if is_adapted(ali) and not (transforms or will_adapt):
        problem = "the model is speaker-adapted, but the speakers' transforms are not here"
        raise InputError(f"{problem}; align with steps/align_fmllr.sh", ali)
    features = FeatureSource(DataDir.read(data), model.front_end, model.dim, transforms)
    speech = TranscribedSpeech(features, language, alignment_jobs(ali))
    return AlignedSpeech(source, speech, read_alignment(ali, speech, source))


def save_untrained(exp: Path, model: Model, speech: TranscribedSpeech) -> None:
    """Write a model that has no alignments yet, and an alignment model if the speech is adapted."""
    unadapted = None
    if speech.source.transforms:
        unadapted = alignment_model(speech, model, best_paths(speech, model, AlignOptions()))
    save_model(exp, model, unadapted)


def save_trained(exp: Path, trained: Trained) -> Path:
    """Write the model and its alignments, and an alignment model if the speech is adapted."""
    model = trained.model
    speech = trained.speech
    alignment = trained.alignment
    unadapted = alignment_model(speech, model, alignment) if speech.source.transforms else None
    with replacing_model(exp) as place:
        write_alignment(place, speech, model, alignment)
        write_occupancies(place, trained.occupancies)
        save_model(place, model, unadapted)
    Checkpoints(exp / CHECKPOINTS, "").clear()
    log.info("%s has %d states and %d Gaussians", exp, model.num_states, len(model.gaussians))
    return exp
