"""Make a lang directory from a lexicon and its lists of phones."""

import logging
import unicodedata
from argparse import ArgumentTypeError, Namespace
from dataclasses import fields
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive
from pyhmm.corpus.dictionary import read_dict_dir
from pyhmm.errors import InputError
from pyhmm.graph.prepare_lang import LangOptions, plan_lang, write_lang, write_work_files

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.path(
        "dict", "holds lexicon.txt and {silence,nonsilence}_phones.txt, optional_silence.txt"
    )
    parser.add_argument("oov", help="the word of the lexicon that stands for unknown words")
    parser.path("tmp", "directory for intermediate files")
    parser.path("lang", "directory to write")
    option = parser.option
    default = LangOptions()
    option("--position-dependent-phones", True, "mark phones with _B, _I, _E or _S")
    option("--sil-prob", default.sil_prob, "probability of silence between words", _probability)
    option("--num-sil-states", default.num_sil_states, "states of a silence phone", _states)
    option("--num-nonsil-states", default.num_nonsil_states, "states of other phones", _states)
    option("--topology", None, "topology file to use instead; phones by number or name", _file)
    option("--share-silence-phones", False, "give all silence phones the same states")
    option("--phone-symbol-table", None, "phones.txt whose numbers are to be kept", _file)
    option("--num-extra-phone-disambig-syms", 1, "symbols beyond the lexicon's needs", positive)
    option("--extra-word-disambig-syms", None, "file of grammar symbols besides #0", _file)
    option("--config", None, "file of name=value lines that set these options", Path)
    parser.refuse("--unk-fst", "give the OOV word a pronunciation instead", harmless="")


def run(args: Namespace) -> None:
    dictionary = read_dict_dir(args.dict)
    if args.lang.resolve() == args.dict.resolve():
        raise InputError(
            "this is the dict directory; write the lang directory elsewhere", args.lang
        )
    options = LangOptions(
        **{field.name: getattr(args, field.name) for field in fields(LangOptions)}
    )
    lang = plan_lang(dictionary, unicodedata.normalize("NFC", args.oov), options)
    if args.tmp.resolve() != args.dict.resolve():
        write_work_files(args.tmp, lang)
    write_lang(args.lang, lang)
    sizes = len(lang.lexicon), len(lang.topologies)
    log.info("wrote %s: %d pronunciations, %d phones", args.lang, *sizes)


def _file(text: str) -> Path | None:
    return Path(text) if text else None


def _probability(text: str) -> float:
    if not 0 <= float(text) < 1:
        raise ArgumentTypeError(f'expected at least 0 and less than 1, not "{text}"')
    return float(text)


def _states(text: str) -> int:
    if positive(text) > 100:
        raise ArgumentTypeError("expected at most 100 states")
    return int(text)
