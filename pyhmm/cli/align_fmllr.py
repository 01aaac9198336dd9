"""Align transcripts to speech, adapting each speaker's features by fMLLR."""

from argparse import Namespace

from pyhmm.cli import _training, align_si
from pyhmm.cli._arguments import Parser
from pyhmm.model.directory import load_alignment_model
from pyhmm.train.adaptation.fmllr import warn_of_unadapted
from pyhmm.train.adaptation.sat import align_adapting

log_path = align_si.log_path


def add_arguments(parser: Parser) -> None:
    align_si.add_arguments(parser)
    _training.add_fmllr_options(parser, 0.0)
    parser.refuse("--stage", "both passes always run", "0")


def run(args: Namespace) -> None:
    model, speech = align_si.model_and_speech(args)
    options = _training.alignment_options(args, args.beam)
    fmllr = _training.fmllr_options(args)
    aligner = load_alignment_model(args.source, model)
    speech, alignment = align_adapting(speech, model, aligner, options, fmllr)
    warn_of_unadapted(speech.source.transforms, fmllr)
    _training.save_alignment(args, speech, model, alignment)
