"""Train phonemic mixture HMMs: densities on transitions, and one covariance a phone."""

import math
from argparse import Namespace
from pathlib import Path

from pyhmm.cli import _training
from pyhmm.cli._arguments import Parser, non_negative, one_of, positive
from pyhmm.errors import InputError
from pyhmm.methods.mixture.arcs import FEWEST_STATES, MOST_STATES
from pyhmm.methods.mixture.borrowing import borrow
from pyhmm.methods.mixture.training import FORMS, MixtureOptions, train_mixtures

_OWN_STARTS = ("tokens", "triphone")


def add_arguments(parser: Parser) -> None:
    parser.job_options(None)
    usual = MixtureOptions()
    meaning = f"Gaussians on each transition (default: {usual.components}, or those of --init DIR)"
    parser.option("--components", None, meaning, positive)
    parser.option("--covariance", "full", "full or diag", one_of("full", "diag"))
    parser.option(
        "--init", "tokens", "tokens, triphone, or the directory of another speaker's model"
    )
    meaning = "mixture; branches, its equivalent; or triphones, the generalised-triphone baseline"
    parser.option("--form", usual.form, meaning, one_of(*FORMS))
    meaning = f"of every phone, {FEWEST_STATES} to {MOST_STATES} (default: by its durations)"
    parser.option("--num-states", None, meaning, positive)
    parser.option("--num-iters", usual.iterations, "iterations of Baum-Welch", positive)
    meaning = "iterations of the unimodal HMMs that come first"
    parser.option("--unimodal-iters", usual.unimodal_iterations, meaning, positive)
    meaning = "frames that hold each mean to its transition's average"
    parser.option("--prior-frames", usual.prior, meaning, non_negative)
    _training.add_alignment_options(parser)
    _training.add_aligned_inputs(parser)
    parser.path("exp", "directory for the new model and its alignments")


log_path = _training.log_path


jobs = _training.jobs_of_alignments


def run(args: Namespace) -> None:
    _check_options(args)
    source, speech, alignment = _training.aligned_speech(args)
    full = args.covariance == "full"
    components = args.components or MixtureOptions().components
    borrowed = (
        {} if args.init in _OWN_STARTS else borrow(Path(args.init), speech.lang, source, full)
    )
    for hmm in borrowed.values():
        components = hmm.weights.shape[1]
        if args.components not in (None, components):
            raise InputError(f"it has {components} components; leave out --components", args.init)
    options = MixtureOptions(
        components,
        full,
        args.num_states,
        args.form,
        args.init == "triphone",
        borrowed,
        args.num_iters,
        args.unimodal_iters,
        args.prior_frames,
        _training.alignment_options(args, args.beam),
        checkpoints=_training.checkpoints(args),
    )
    _training.save_trained(args.exp, speech, train_mixtures(speech, source, alignment, options))


def _check_options(args: Namespace) -> None:
    if args.num_states and not FEWEST_STATES <= args.num_states <= MOST_STATES:
        raise InputError(f"--num-states is out of range; give {FEWEST_STATES} to {MOST_STATES}")
    if args.num_states and args.init not in _OWN_STARTS:
        raise InputError("--init DIR brings its own numbers of states; leave out --num-states")
    if args.form == "triphones" and args.init not in _OWN_STARTS:
        raise InputError("generalised triphones start from their own tokens; leave out --init")
    if args.form == "triphones" and math.isqrt(args.components or 1) ** 2 != (args.components or 1):
        cure = "give --components a square, such as 25"
        raise InputError(f"generalised triphones have as many left classes as right; {cure}")
