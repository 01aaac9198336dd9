"""The step that estimates a language model."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.corpus import ngram
from pyhmm.corpus.lexicon import RESERVED_WORDS, likeliest_phones, read_lexicon
from pyhmm.corpus.sentences import Spellings, read_sentences, read_vocabulary
from pyhmm.errors import InputError
from pyhmm.formats.arpa import write_arpa
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import OptionalPath, OutputOptions, option
from pyhmm.steps.framework.outputs import FILE
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class NgramOptions(OutputOptions):
    text: OptionalPath = option(
        None, "a sentence a line; a uniform model with a word list needs none", checks.path
    )
    order: int | None = option(
        None, "length of the n-grams (default: 3, or 1 if uniform)", checks.positive
    )
    smoothing: str = option(
        "kneser-ney", ", ".join(ngram.SMOOTHINGS), checks.one_of(*ngram.SMOOTHINGS)
    )
    ids: bool | None = option(
        None,
        'true if lines start with an id (default: true for a file named "text")',
        checks.boolean,
    )
    vocabulary: OptionalPath = option(
        None, "file whose lines start with the words to model", checks.path
    )
    lexicon: OptionalPath = option(
        None, "model the phones that this lexicon gives the words", checks.path
    )
    oov: str | None = option(None, "word that stands for those not in the vocabulary or lexicon")


@step(NgramOptions, writes={"arpa": FILE})
def estimate_ngram(
    arpa: Annotated[Path, "model to write, gzipped if the name ends in .gz"], options: NgramOptions
) -> Path:
    """Estimate an ARPA n-gram model of words or phones from the file `text`. Returns `arpa`."""
    _check_options(options)
    spellings, units = _known_words(options)
    sentences = []
    if options.text is not None:
        has_ids = options.text.name == "text" if options.ids is None else options.ids
        sentences = read_sentences(options.text, has_ids, spellings, options.oov)
    elif not units:
        raise InputError("there are no words; list one a line", options.vocabulary)
    model = ngram.estimate_ngram(sentences, options.order or 3, options.smoothing, units)
    write_arpa(arpa, model)
    sizes = (f"{len(ngrams.words)} {n}-grams" for n, ngrams in enumerate(model.orders, 1))
    log.info("wrote %s: %s", arpa, ", ".join(sizes))
    return arpa


def _check_options(options: NgramOptions) -> None:
    word_list = options.vocabulary or options.lexicon
    is_uniform = options.smoothing == "uniform"
    if options.vocabulary and options.lexicon:
        raise InputError("--lexicon sets the vocabulary; leave out --vocabulary")
    if options.oov and not word_list:
        raise InputError("without a word list no word is unknown; give --vocabulary or --lexicon")
    if is_uniform and options.order not in (None, 1):
        raise InputError("a uniform model is of order 1; leave out --order")
    if options.text is None and not (is_uniform and word_list):
        raise InputError("only one file is named; give the text as well as the model to write")


def _known_words(options: NgramOptions) -> tuple[Spellings | None, set[str]]:
    """How to count each word, and the units that get a probability even if the text lacks them."""
    if options.lexicon:
        lexicon = [e for e in read_lexicon(options.lexicon) if e.word not in RESERVED_WORDS]
        return likeliest_phones(lexicon), {phone for entry in lexicon for phone in entry.phones}
    if options.vocabulary:
        words = read_vocabulary(options.vocabulary)
        return {word: (word,) for word in words}, words
    return None, set()
