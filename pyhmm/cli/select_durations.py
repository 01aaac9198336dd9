"""Give phones parallel paths for their short and their long tokens."""

import logging
from argparse import ArgumentTypeError, Namespace
from pathlib import Path

from pyhmm.cli import _training
from pyhmm.cli._arguments import Parser, non_negative, one_of, positive, positive_number
from pyhmm.errors import InputError
from pyhmm.methods.duration.grid import PAPERS_GRID, Candidate
from pyhmm.methods.duration.paths import PathOptions
from pyhmm.methods.duration.selection import SelectionOptions, Selector
from pyhmm.methods.duration.shapes import TOPOLOGIES
from pyhmm.methods.duration.table import write_durations
from pyhmm.train.alignment import best_paths
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.trainer import finished

log = logging.getLogger(__name__)
_SELECTIONS = "mp: one threshold; md: each phone's own; omd: each phone's best candidate; single"


def add_arguments(parser: Parser) -> None:
    parser.job_options(None)
    usual = SelectionOptions()
    parser.option("--select", "omd", _SELECTIONS, one_of("mp", "md", "omd", "single"))
    parser.option("--dev", None, "held-out data directory, which md and omd need", Path)
    parser.option(
        "--topology", None, "of mp's or md's short path (default: T-2)", one_of(*TOPOLOGIES)
    )
    parser.option("--threshold", None, "mp's longest short token, in ms (default: 30)", positive)
    meaning = "omd's candidates, such as \"mp30:T-2 md:T-1 md+10:T-3\" (default: the paper's)"
    parser.option("--grid", None, meaning, _grid)
    meaning = "chance of giving two paths to a phone that needs one; 1 always takes the best"
    parser.option("--significance", usual.significance, meaning, positive_number)
    parser.option("--min-tokens", usual.min_tokens, "tokens that each path needs", positive)
    parser.option("--num-iters", usual.paths.iterations, "iterations for each path", positive)
    meaning = "frames that hold each Gaussian to the source's"
    parser.option("--prior-frames", usual.paths.prior, meaning, non_negative)
    meaning = "weight of the acoustic scores in phone recognition"
    parser.option("--acwt", usual.pruning.acoustic_scale, meaning, positive_number)
    parser.option("--cache", None, "for the candidates (default: EXP/candidates)", Path)
    _training.add_alignment_options(parser)
    _training.add_aligned_inputs(parser)
    parser.path("exp", "directory for the new model, its alignments and durations.xml")


log_path = _training.log_path


jobs = _training.jobs_of_alignments


def run(args: Namespace) -> None:
    _check_options(args)
    source, speech, alignment = _training.aligned_speech(args)
    dev = args.dev and _training.held_out_speech(args.dev, args.ali, source, speech)
    if dev:
        _warn_of_overlap(speech, dev)
    options = SelectionOptions(
        args.min_tokens,
        args.significance,
        PathOptions(args.num_iters, args.prior_frames),
        _training.alignment_options(args, args.beam),
        SelectionOptions().pruning._replace(acoustic_scale=args.acwt),
    )
    selector = Selector(
        source, speech, alignment, dev, options, args.cache or args.exp / "candidates"
    )
    if args.select == "omd":
        model, records = selector.optimised(args.grid or PAPERS_GRID)
    else:
        model, records = selector.fixed(_candidate(args))
    doubled = sum(record.threshold is not None for record in records)
    log.info("%d of %d phones have two paths", doubled, len(records))
    write_durations(args.exp / "durations.xml", args.select, records)
    alignment = best_paths(speech, model, options.align)
    _training.save_trained(args.exp, speech, finished(speech, model, alignment))


def _grid(text: str) -> list[Candidate]:
    try:
        grid = [Candidate.parse(name) for name in text.split() if name != "single"]
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
    if not grid:
        raise ArgumentTypeError("expected at least one candidate with two paths")
    return list(dict.fromkeys(grid))


def _check_options(args: Namespace) -> None:
    if args.dev is None and args.select in ("md", "omd"):
        raise InputError(f"--select {args.select} recognises held-out speech; give it with --dev")
    for option, users in {"topology": ("mp", "md"), "threshold": ("mp",), "grid": ("omd",)}.items():
        if getattr(args, option) is not None and args.select not in users:
            raise InputError(f"--{option} does not apply here; add --select {' or '.join(users)}")


def _candidate(args: Namespace) -> Candidate | None:
    if args.select == "single":
        return None
    by_rate = args.select == "md"
    return Candidate(by_rate, 0 if by_rate else args.threshold or 30, args.topology or "T-2")


def _warn_of_overlap(train: TranscribedSpeech, dev: TranscribedSpeech) -> None:
    if shared := dev.utterances_also_in(train):
        log.warning(
            "warning: %s overlaps %s in %d utterances, such as %s; that favours the largest "
            "candidates, so use held-out speech",
            *(dev.data.path, train.data.path, len(shared), shared[0]),
        )
