"""The step that recognises words spoken one at a time."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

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
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import JobOptions, OptionalPath, option
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class IsolatedOptions(JobOptions):
    one_word: bool = option(False, "each utterance is exactly one word")
    min_pause: float = option(0.25, "seconds of quiet that part two words", checks.positive_number)
    max_active: int = option(10000, "states that the fast search keeps in a frame", checks.positive)
    candidates: int = option(300, "pronunciations that get exact scores", checks.positive)
    nbest: int = option(10, "candidates written for each word", checks.positive)
    lm: OptionalPath = option(
        None, "ARPA trigram over the words (default: all are equally likely)", checks.optional_path
    )
    lm_weight: float = option(12.0, "weight of its log probabilities", checks.positive_number)
    transform_dir: OptionalPath = option(
        None, "directory of fMLLR transforms, trans.N", checks.optional_path
    )


@step(IsolatedOptions, log=lambda call: call.decode / "log/decode_isolated.log")
def decode_isolated(
    lang: Annotated[Path, "lang directory, whose lexicon is the vocabulary"],
    exp: Annotated[Path, "model directory or model file"],
    data: Annotated[Path, "data directory with features"],
    decode: Annotated[Path, "directory for the results"],
    options: IsolatedOptions,
) -> Path:
    """Recognise words that are spoken one at a time, from a large vocabulary.

    Writes hyp.txt and nbest, and results if the data has transcripts. Returns `decode`.
    """
    language = Lang.read(lang)
    model = load_model(exp)
    corpus = DataDir.read(data)
    model.check_phones(language.phones, lang / "phones.txt")
    if is_adapted(exp) and not options.transform_dir:
        log.warning("%s is speaker-adapted, and does badly without --transform-dir", exp)
    source = FeatureSource(corpus, model.front_end, model.dim, options.transform_dir)
    references = corpus.transcripts(language.words) if (data / "text").exists() else {}
    vocabulary = Vocabulary.of(language)
    trigram = None
    if options.lm:
        trigram = Trigram(read_arpa(options.lm), vocabulary.words, options.lm_weight, options.lm)
    recogniser = WordRecogniser(model, vocabulary, options.candidates, options.max_active)
    min_pause = math.inf if options.one_word else options.min_pause
    heard = recognise_data(source, recogniser, trigram, min_pause, options.nj)

    (decode / "results").unlink(missing_ok=True)
    write_lines(decode / "nbest", nbest_lines(heard, options.nbest))
    texts = {key: " ".join(word.chosen[0] for word in words) for key, words in heard.items()}
    write_table(decode / "hyp.txt", texts)
    log.info("recognised %d words in %d utterances", sum(map(len, heard.values())), len(heard))
    if line := results_line(references, heard, vocabulary.words):
        write_lines(decode / "results", [line])
        log.info("%s", line)
    return decode
