"""Align transcripts to speech, without speaker adaptation."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli import _training
from pyhmm.cli._arguments import Parser
from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.source import FeatureSource
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import load_alignment_model, load_model
from pyhmm.model.model import Model
from pyhmm.train.alignment import best_paths
from pyhmm.train.speech import TranscribedSpeech


def add_arguments(parser: Parser) -> None:
    parser.job_options()
    _training.add_alignment_options(parser)
    parser.option("--use-graphs", False, "either value gives the same: graphs are always compiled")
    parser.path("data", "data directory with features and transcripts")
    parser.path("lang", "lang directory")
    parser.path("source", "model directory")
    parser.path("ali", "directory for the alignments and a copy of the model")


def log_path(args: Namespace) -> Path:
    return args.ali / "log/align.log"


def run(args: Namespace) -> None:
    model, speech = model_and_speech(args)
    aligner = load_alignment_model(args.source, model)
    alignment = best_paths(speech, aligner, _training.alignment_options(args, args.beam))
    _training.save_alignment(args, speech, aligner, alignment)


def model_and_speech(args: Namespace) -> tuple[Model, TranscribedSpeech]:
    model = load_model(args.source)
    lang = Lang.read(args.lang)
    model.check_phones(lang.phones, args.lang / "phones.txt")
    features = FeatureSource(DataDir.read(args.data), model.front_end, model.dim)
    return model, TranscribedSpeech(features, lang, args.nj)
