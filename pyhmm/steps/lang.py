"""Steps that write lang directories."""

import logging
import unicodedata
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated

from pyhmm.corpus.dictionary import read_dict_dir
from pyhmm.errors import InputError
from pyhmm.formats.arpa import read_arpa
from pyhmm.formats.kaldi.fst import Fst, write_fst
from pyhmm.formats.text import read_text, split_fields
from pyhmm.graph.grammar_fst import make_grammar_fst
from pyhmm.graph.lang import Lang
from pyhmm.graph.prepare_lang import LangOptions, copy_lang, plan_lang, write_lang, write_work_files
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import OptionalPath, OutputOptions, option
from pyhmm.steps.framework.outputs import LANG
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


def _probability(value: object) -> float:
    if not 0 <= checks.number(value) < 1:
        raise checks.BadValue(f'expected at least 0 and less than 1, not "{value}"')
    return checks.number(value)


def _states(value: object) -> int:
    if checks.positive(value) > 100:
        raise checks.BadValue("expected at most 100 states")
    return checks.positive(value)


@dataclass(frozen=True, kw_only=True)
class PrepareLangOptions(OutputOptions):
    oov: str = option("<UNK>", "the word of the lexicon that stands for unknown words")
    tmp: OptionalPath = option(None, "directory for intermediate files", checks.path)
    position_dependent_phones: bool = option(
        LangOptions.position_dependent_phones, "mark phones with _B, _I, _E or _S"
    )
    sil_prob: float = option(
        LangOptions.sil_prob, "probability of silence between words", _probability
    )
    num_sil_states: int = option(LangOptions.num_sil_states, "states of a silence phone", _states)
    num_nonsil_states: int = option(
        LangOptions.num_nonsil_states, "states of other phones", _states
    )
    topology: OptionalPath = option(
        None, "topology file to use instead; phones by number or name", checks.optional_path
    )
    share_silence_phones: bool = option(
        LangOptions.share_silence_phones, "give all silence phones the same states"
    )
    phone_symbol_table: OptionalPath = option(
        None, "phones.txt whose numbers are to be kept", checks.optional_path
    )
    num_extra_phone_disambig_syms: int = option(
        LangOptions.num_extra_phone_disambig_syms,
        "symbols beyond the lexicon's needs",
        checks.positive,
    )
    extra_word_disambig_syms: OptionalPath = option(
        None, "file of grammar symbols besides #0", checks.optional_path
    )


@step(PrepareLangOptions, writes={"lang": LANG, "tmp": ("lexicon*.txt",)})
def prepare_lang(
    dict_dir: Annotated[
        Path, "holds lexicon.txt and {silence,nonsilence}_phones.txt, optional_silence.txt"
    ],
    lang: Annotated[Path, "directory to write"],
    options: PrepareLangOptions,
) -> Path:
    """Make a lang directory from a lexicon and its lists of phones. Returns `lang`."""
    dictionary = read_dict_dir(dict_dir)
    if lang.resolve() == dict_dir.resolve():
        raise InputError("this is the dict directory; write the lang directory elsewhere", lang)
    chosen = {field.name: getattr(options, field.name) for field in fields(LangOptions)}
    oov = unicodedata.normalize("NFC", options.oov)
    contents = plan_lang(dictionary, oov, LangOptions(**chosen))
    if options.tmp is not None and options.tmp.resolve() != dict_dir.resolve():
        write_work_files(options.tmp, contents)
    write_lang(lang, contents)
    message = "wrote %s: %d pronunciations, %d phones"
    log.info(message, lang, len(contents.lexicon), len(contents.topologies))
    return lang


@step(OutputOptions, writes={"out": LANG})
def format_lm(
    lang: Annotated[Path, "lang directory"],
    arpa: Annotated[Path, "language model of any order, gzipped or not"],
    out: Annotated[Path, "directory to write; it may be the lang directory itself"],
    options: OutputOptions,
) -> Path:
    """Copy a lang directory and add G.fst, made from an ARPA language model. Returns `out`."""
    words = Lang.read(lang).words
    if "#0" not in words:
        cure = "make the directory with utils/prepare_lang.sh"
        raise InputError(f"the back-off symbol #0 is missing; {cure}", lang / "words.txt")
    return _copy_with_grammar(lang, make_grammar_fst(read_arpa(arpa), words, arpa), out)


@dataclass(frozen=True, kw_only=True)
class HtkGrammarOptions(OutputOptions):
    silent: str | None = option(
        None,
        'words that stand for silence, as "SENT-START SENT-END"'
        " (default: those of silent_words.txt in lang)",
    )
    word_penalty: float = option(0.0, "cost added to each word: HVite's -p over minus its -s")


@step(HtkGrammarOptions, writes={"out": LANG})
def format_htk_grammar(
    lang: Annotated[Path, "lang directory"],
    grammar: Annotated[Path, "HParse grammar or SLF network, gzipped or not"],
    out: Annotated[Path, "directory to write; it may be the lang directory itself"],
    options: HtkGrammarOptions,
) -> Path:
    """Copy a lang directory and add G.fst, made from HTK's grammar or network. Returns `out`."""
    from pyhmm.formats.htk.grammar import read_network  # pyparsing is slow to import
    from pyhmm.interop.networks import network_to_fst

    words = Lang.read(lang).words
    listed = lang / "silent_words.txt"
    silent = options.silent
    if silent is None:
        silent = read_text(listed) if listed.exists() else ""
    silent_words = split_fields(silent.replace("\n", " "))
    fst = network_to_fst(read_network(grammar), words, silent_words, grammar)
    fst.arcs["cost"] += options.word_penalty * (fst.arcs["olabel"] > 0)
    return _copy_with_grammar(lang, fst, out)


def _copy_with_grammar(lang: Path, grammar: Fst, out: Path) -> Path:
    copy_lang(lang, out)
    write_fst(out / "G.fst", grammar)
    log.info("wrote %s: %d states, %d arcs", out / "G.fst", grammar.num_states, len(grammar.arcs))
    return out
