"""Estimate an ARPA n-gram model of words or phones from text."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, boolean, positive
from pyhmm.corpus.lexicon import RESERVED_WORDS, likeliest_phones, read_lexicon
from pyhmm.corpus.ngram import SMOOTHINGS, estimate_ngram
from pyhmm.corpus.sentences import Spellings, read_sentences, read_vocabulary
from pyhmm.errors import InputError
from pyhmm.formats.arpa import write_arpa

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    meaning = "a sentence a line; a uniform model with a word list needs none"
    parser.add_argument("text", type=Path, nargs="?", help=meaning)
    parser.path("arpa", "model to write, gzipped if the name ends in .gz")
    parser.option("--order", None, "length of the n-grams (default: 3, or 1 if uniform)", positive)
    parser.add_argument(
        "--smoothing", choices=SMOOTHINGS, default=SMOOTHINGS[0], help="(default: %(default)s)"
    )
    meaning = 'true if lines start with an id (default: true for a file named "text")'
    parser.option("--ids", None, meaning, boolean)
    parser.option("--vocabulary", None, "file whose lines start with the words to model", Path)
    parser.option("--lexicon", None, "model the phones that this lexicon gives the words", Path)
    parser.option("--oov", None, "word that stands for those not in the vocabulary or lexicon")


def run(args: Namespace) -> None:
    _check_options(args)
    spellings, units = _known_words(args)
    sentences = []
    if args.text is not None:
        has_ids = args.text.name == "text" if args.ids is None else args.ids
        sentences = read_sentences(args.text, has_ids, spellings, args.oov)
    elif not units:
        raise InputError("there are no words; list one a line", args.vocabulary)
    model = estimate_ngram(sentences, args.order or 3, args.smoothing, units)
    write_arpa(args.arpa, model)
    sizes = (f"{len(ngrams.words)} {n}-grams" for n, ngrams in enumerate(model.orders, 1))
    log.info("wrote %s: %s", args.arpa, ", ".join(sizes))


def _check_options(args: Namespace) -> None:
    word_list = args.vocabulary or args.lexicon
    uniform = args.smoothing == "uniform"
    if args.vocabulary and args.lexicon:
        raise InputError("--lexicon sets the vocabulary; leave out --vocabulary")
    if args.oov and not word_list:
        raise InputError("without a word list no word is unknown; give --vocabulary or --lexicon")
    if uniform and args.order not in (None, 1):
        raise InputError("a uniform model is of order 1; leave out --order")
    if args.text is None and not (uniform and word_list):
        raise InputError("only one file is named; give the text, then the model to write")


def _known_words(args: Namespace) -> tuple[Spellings | None, set[str]]:
    """How to count each word, and the units that get a probability even if the text lacks them."""
    if args.lexicon:
        lexicon = [e for e in read_lexicon(args.lexicon) if e.word not in RESERVED_WORDS]
        return likeliest_phones(lexicon), {phone for entry in lexicon for phone in entry.phones}
    if args.vocabulary:
        words = read_vocabulary(args.vocabulary)
        return {word: (word,) for word in words}, words
    return None, set()
