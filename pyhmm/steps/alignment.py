"""Aligning transcripts to speech, for the next model to train on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.source import FeatureSource
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import copy_model, load_alignment_model, load_model, replacing_model
from pyhmm.model.model import Model
from pyhmm.steps.framework.options import JobOptions, OutputOptions
from pyhmm.steps.framework.outputs import MODEL
from pyhmm.steps.framework.running import Call
from pyhmm.steps.framework.step import step
from pyhmm.steps.training.directories import Data, LangDir
from pyhmm.steps.training.options import AdaptationOptions, BeamOptions
from pyhmm.train.adaptation.fmllr import warn_of_unadapted
from pyhmm.train.adaptation.sat import align_adapting
from pyhmm.train.alignment import Alignment, best_paths
from pyhmm.train.archives import write_alignment
from pyhmm.train.speech import TranscribedSpeech

Source = Annotated[Path, "model directory"]
NewAli = Annotated[Path, "directory for the alignments and a copy of the model"]


@dataclass(frozen=True, kw_only=True)
class AlignSiOptions(BeamOptions, JobOptions, OutputOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class AlignFmllrOptions(AdaptationOptions, AlignSiOptions):
    pass


def _log(call: Call) -> Path:
    return call.ali / "log/align.log"


@step(AlignSiOptions, writes={"ali": MODEL}, log=_log)
def align_si(
    data: Data, lang: LangDir, source: Source, ali: NewAli, options: AlignSiOptions
) -> Path:
    """Align transcripts to speech, without speaker adaptation. Returns `ali`."""
    model = load_model(source)
    speech = _speech(data, lang, model, options.nj)
    aligner = load_alignment_model(source, model)
    alignment = best_paths(speech, aligner, options.aligning(options.beam))
    return _save(ali, source, speech, aligner, alignment)


@step(AlignFmllrOptions, writes={"ali": MODEL}, log=_log)
def align_fmllr(
    data: Data, lang: LangDir, source: Source, ali: NewAli, options: AlignFmllrOptions
) -> Path:
    """Align transcripts to speech, adapting each speaker's features by fMLLR. Returns `ali`."""
    model = load_model(source)
    speech = _speech(data, lang, model, options.nj)
    aligning = options.aligning(options.beam)
    aligner = load_alignment_model(source, model)
    speech, alignment = align_adapting(speech, model, aligner, aligning, options.fmllr())
    warn_of_unadapted(speech.source.transforms, options.fmllr())
    return _save(ali, source, speech, model, alignment)


def _speech(data: Path, lang: Path, model: Model, jobs: int) -> TranscribedSpeech:
    language = Lang.read(lang)
    model.check_phones(language.phones, lang / "phones.txt")
    features = FeatureSource(DataDir.read(data), model.front_end, model.dim)
    return TranscribedSpeech(features, language, jobs)


def _save(
    ali: Path, source: Path, speech: TranscribedSpeech, model: Model, alignment: Alignment
) -> Path:
    with replacing_model(ali) as place:
        write_alignment(place, speech, model, alignment)
        copy_model(source, place)
    return ali
