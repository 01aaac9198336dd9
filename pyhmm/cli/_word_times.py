"""Joining a model and a lang directory into what finds word times."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive_number
from pyhmm.features.source import read_frame_shift
from pyhmm.graph.lang import Lang
from pyhmm.lattice.align_words import WordAligner
from pyhmm.lattice.word_rules import BoundaryRule, LexiconRule, WordRule
from pyhmm.model.directory import load_model
from pyhmm.scoring.ctm import WordTimer
from pyhmm.scoring.vocabulary import Vocabulary


def word_aligner(model: Path, rule: WordRule) -> WordAligner:
    table = load_model(model).transitions
    return WordAligner(table.phone_of, table.ends_phone, table.is_self_loop, rule)


def word_timer(
    model: Path, lang: Lang, frame_shift: float, with_silence: bool = False
) -> WordTimer:
    kinds = lang.word_boundary
    rule = BoundaryRule(kinds) if kinds else LexiconRule(lang.pronunciations)
    vocabulary = Vocabulary(lang.path / "words.txt")
    return WordTimer(word_aligner(model, rule), vocabulary, frame_shift, with_silence)


def ctm_options(parser: Parser) -> None:
    meaning = "seconds a frame (default: the data directory's, or 0.01)"
    parser.option("--frame-shift", None, meaning, positive_number)
    parser.option("--use-segments", True, "give times within recordings, if there are segments")
    parser.option("--print-silence", False, "list optional silence, as <eps>")
    parser.refuse("--stage", "the step has one stage", "0")
    parser.job_options(None)


def ctm_timer(args: Namespace, model: Path, lang: Lang) -> WordTimer:
    frame_shift = args.frame_shift or read_frame_shift(args.data)
    return word_timer(model, lang, frame_shift, args.print_silence)
