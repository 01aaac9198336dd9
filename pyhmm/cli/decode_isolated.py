"""Recognise words that are spoken one at a time, from a large vocabulary.

Writes hyp.txt and nbest, and results if the data has transcripts.
"""

import logging
import math
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive, positive_number
from pyhmm.corpus.data_dir import DataDir, write_table
from pyhmm.features.source import FeatureSource
from pyhmm.files import write_lines
from pyhmm.formats.arpa import read_arpa
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import is_adapted, load_model
from pyhmm.search.isolated.accuracy import results_line
from pyhmm.search.isolated.recognise import nbest_lines, recognise_data
from pyhmm.search.isolated.trigram import Trigram
from pyhmm.search.isolated.words import Vocabulary, WordRecogniser

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.job_options()
    parser.option("--one-word", False, "each utterance is exactly one word")
    parser.option("--min-pause", 0.25, "seconds of quiet that part two words", positive_number)
    parser.option("--max-active", 10000, "states that the fast search keeps in a frame", positive)
    parser.option("--candidates", 300, "pronunciations that get exact scores", positive)
    parser.option("--nbest", 10, "candidates written for each word", positive)
    parser.option("--lm", "", "ARPA trigram over the words (default: all are equally likely)")
    parser.option("--lm-weight", 12.0, "weight of its log probabilities", positive_number)
    parser.option("--transform-dir", "", "directory of fMLLR transforms, trans.N")
    parser.path("lang", "lang directory, whose lexicon is the vocabulary")
    parser.path("exp", "model directory or model file")
    parser.path("data", "data directory with features")
    parser.path("decode", "directory for the results")


def log_path(args: Namespace) -> Path:
    return args.decode / "log/decode_isolated.log"


def run(args: Namespace) -> None:
    lang = Lang.read(args.lang)
    model = load_model(args.exp)
    data = DataDir.read(args.data)
    model.check_phones(lang.phones, lang.path / "phones.txt")
    if is_adapted(args.exp) and not args.transform_dir:
        log.warning("%s is speaker-adapted, and does badly without --transform-dir", args.exp)
    transforms = Path(args.transform_dir) if args.transform_dir else None
    source = FeatureSource(data, model.front_end, model.dim, transforms)
    references = data.transcripts(lang.words) if (data.path / "text").exists() else {}
    vocabulary = Vocabulary.of(lang)
    lm = Path(args.lm)
    trigram = Trigram(read_arpa(lm), vocabulary.words, args.lm_weight, lm) if args.lm else None
    recogniser = WordRecogniser(model, vocabulary, args.candidates, args.max_active)
    min_pause = math.inf if args.one_word else args.min_pause
    heard = recognise_data(source, recogniser, trigram, min_pause, args.nj)

    (args.decode / "results").unlink(missing_ok=True)
    write_lines(args.decode / "nbest", nbest_lines(heard, args.nbest))
    texts = {key: " ".join(word.chosen[0] for word in words) for key, words in heard.items()}
    write_table(args.decode / "hyp.txt", texts)
    log.info("recognised %d words in %d utterances", sum(map(len, heard.values())), len(heard))
    if line := results_line(references, heard, vocabulary.words):
        write_lines(args.decode / "results", [line])
        log.info("%s", line)
