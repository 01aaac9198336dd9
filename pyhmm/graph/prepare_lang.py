"""Writing a lang directory from a dictionary."""

import logging
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyhmm.corpus.dictionary import Dictionary, lexicon_line
from pyhmm.corpus.lexicon import Pronunciation, in_fixed_order
from pyhmm.errors import InputError
from pyhmm.files import copy_file, require_file, write_lines
from pyhmm.formats.kaldi.fst import write_fst
from pyhmm.formats.kaldi.symbols import read_symbols, write_symbols
from pyhmm.formats.kaldi.topology import Topologies, write_topology_file
from pyhmm.formats.text import read_rows
from pyhmm.graph.lang import BOUNDARY_KINDS
from pyhmm.graph.lexicon_fst import OptionalSilence, disambiguate, make_lexicon_fst
from pyhmm.graph.phone_inventory import POSITIONS, PhoneInventory, with_positions

log = logging.getLogger(__name__)

_REQUIRED_FILES = ("phones.txt", "topo", "L.fst", "L_disambig.fst", "words.txt")
_OPTIONAL_FILES = ("oov.int", "oov.txt", "silent_words.txt")


@dataclass(frozen=True)
class LangOptions:
    position_dependent_phones: bool = True
    sil_prob: float = 0.5
    num_sil_states: int = 5
    num_nonsil_states: int = 3
    share_silence_phones: bool = False
    num_extra_phone_disambig_syms: int = 1
    phone_symbol_table: Path | None = None
    extra_word_disambig_syms: Path | None = None
    topology: Path | None = None


@dataclass(frozen=True)
class LangContents:
    """Everything that a lang directory says, checked before any of it is written."""

    inventory: PhoneInventory
    phones: dict[str, int]
    words: dict[str, int]
    oov: str
    lexicon: list[Pronunciation]
    marked_lexicon: list[Pronunciation]  # with disambiguation symbols
    last_mark: int
    grammar_marks: list[str]
    optional_silence: str
    silence_model: OptionalSilence
    share_silence: bool
    boundaries: dict[str, str]
    topologies: Topologies


def plan_lang(dictionary: Dictionary, oov: str, options: LangOptions) -> LangContents:
    """Work out and check a lang directory, without writing it."""
    vocabulary = {entry.word for entry in dictionary.lexicon}
    if oov not in vocabulary:
        cure = f'add a line such as "{oov} {dictionary.optional_silence}"'
        raise InputError(f'the OOV word "{oov}" is not in the lexicon; {cure}', dictionary.path)
    inventory = PhoneInventory.of(dictionary, options.position_dependent_phones)
    lexicon = in_fixed_order(dictionary.lexicon)
    if options.position_dependent_phones:
        lexicon = [replace(entry, phones=with_positions(entry.phones)) for entry in lexicon]
        kinds = {p: POSITIONS.get(p[-2:], "nonword") for p in inventory.silence + inventory.speech}
    else:
        kinds = _read_boundaries(dictionary.path / "word_boundary.txt", inventory)
    marked, highest = disambiguate(lexicon)
    last_mark = highest + options.num_extra_phone_disambig_syms
    extra = _read_grammar_marks(options.extra_word_disambig_syms, vocabulary)
    marks = [f"#{number}" for number in range(last_mark + 1)] + extra
    phones = inventory.numbered(marks, options.phone_symbol_table)
    names = ["<eps>", *sorted(vocabulary), "#0", "<s>", "</s>", *extra]
    silence_phone = phones[dictionary.optional_silence]
    return LangContents(
        inventory=inventory,
        phones=phones,
        words={word: number for number, word in enumerate(names)},
        oov=oov,
        lexicon=lexicon,
        marked_lexicon=marked,
        last_mark=last_mark,
        grammar_marks=["#0", *extra],
        optional_silence=dictionary.optional_silence,
        silence_model=OptionalSilence(silence_phone, options.sil_prob, dictionary.sentence_silence),
        share_silence=options.share_silence_phones,
        boundaries=kinds,
        topologies=_topologies(inventory, phones, options),
    )


def write_lang(path: Path, lang: LangContents) -> None:
    old_words = path / "words.txt"
    if (path / "G.fst").exists() and old_words.exists() and read_symbols(old_words) != lang.words:
        log.warning("the words have changed, so %s is out of date; make it again", path / "G.fst")
    old_words.unlink(missing_ok=True)  # written last, so that half a directory is refused
    _remove_phone_lists(path)
    _write_phone_lists(path / "phones", lang)
    _write_phone_groups(path / "phones", lang)
    _write_align_lexicon(path / "phones", lang)
    _write_lexicon_fsts(path, lang)
    write_topology_file(path / "topo", lang.topologies)
    write_lines(path / "oov.txt", [lang.oov])
    write_lines(path / "oov.int", [str(lang.words[lang.oov])])
    write_symbols(path / "phones.txt", lang.phones)
    write_symbols(path / "words.txt", lang.words)


def copy_lang(source: Path, target: Path) -> None:
    """All but the grammar."""
    if source.resolve() == target.resolve():
        return
    cure = "make the directory with utils/prepare_lang.sh"
    files = [path for path in require_file(source / "phones", cure).iterdir() if path.is_file()]
    files += [source / name for name in _OPTIONAL_FILES if (source / name).exists()]
    files += [require_file(source / name, cure) for name in _REQUIRED_FILES]
    for name in ("G.fst", *_OPTIONAL_FILES):  # they would not match the new words
        (target / name).unlink(missing_ok=True)
    _remove_phone_lists(target)
    for path in files:
        copy_file(path, target / path.relative_to(source))


def _remove_phone_lists(lang: Path) -> None:
    """So that no list of an earlier phone set, such as word_boundary.int, outlives it."""
    folder = lang / "phones"
    if folder.is_symlink():
        folder.unlink()
    elif folder.is_dir():
        shutil.rmtree(folder)


def write_work_files(path: Path, lang: LangContents) -> None:
    """The intermediate files of Kaldi's script that its recipes go on to read."""
    name = "lexiconp_silprob" if lang.silence_model.sentence else "lexiconp"
    count = 4 if lang.silence_model.sentence else 1
    for suffix, lexicon in (("", lang.lexicon), ("_disambig", lang.marked_lexicon)):
        write_lines(path / f"{name}{suffix}.txt", (lexicon_line(e, count) for e in lexicon))
    write_lines(path / "lex_ndisambig", [str(lang.last_mark)])
    forms = lang.inventory.forms.items()
    write_lines(path / "phone_map.txt", (" ".join([phone, *names]) for phone, names in forms))


def _topologies(
    inventory: PhoneInventory, phones: Mapping[str, int], options: LangOptions
) -> Topologies:
    if options.topology is not None:
        return inventory.read_topologies(phones, options.topology)
    return inventory.default_topologies(phones, options.num_nonsil_states, options.num_sil_states)


def _read_grammar_marks(path: Path | None, vocabulary: set[str]) -> list[str]:
    marks: list[str] = []
    for line, (mark, *rest) in read_rows(path) if path else ():
        if rest or not mark.startswith("#") or mark == "#" or mark[1:].lstrip("-").isdecimal():
            raise InputError("expected one symbol such as #name; correct the line", path, line)
        if mark in marks or mark in vocabulary:
            raise InputError(f'"{mark}" is already in use; rename it', path, line)
        marks.append(mark)
    return marks


def _read_boundaries(path: Path, inventory: PhoneInventory) -> dict[str, str]:
    """A dictionary whose phones carry word positions of its own may come with this file."""
    kinds = {}
    for line, row in read_rows(path) if path.exists() else ():
        if len(row) != 2 or row[0] not in inventory.forms or row[1] not in BOUNDARY_KINDS:
            expected = f"expected a phone and one of {', '.join(BOUNDARY_KINDS)}"
            raise InputError(f"{expected}; correct the line", path, line)
        kinds[row[0]] = row[1]
    if kinds and (missing := inventory.forms.keys() - kinds.keys()):
        raise InputError(f'the phone "{min(missing)}" is missing; add it', path)
    return kinds


def _write_phone_lists(folder: Path, lang: LangContents) -> None:
    lists = {
        "silence": lang.inventory.silence,
        "context_indep": lang.inventory.silence,
        "nonsilence": lang.inventory.speech,
        "optional_silence": [lang.optional_silence],
        "disambig": [name for name in lang.phones if name.startswith("#")],
    }
    for name, phones in lists.items():
        numbers = [str(lang.phones[phone]) for phone in phones]
        write_lines(folder / f"{name}.txt", phones)
        write_lines(folder / f"{name}.int", numbers)
        write_lines(folder / f"{name}.csl", [":".join(numbers)])
    write_lines(folder / "wdisambig.txt", lang.grammar_marks)
    for name, table in (("phones", lang.phones), ("words", lang.words)):
        write_lines(folder / f"wdisambig_{name}.int", (str(table[m]) for m in lang.grammar_marks))


def _write_phone_groups(folder: Path, lang: LangContents) -> None:
    def write(name: str, rows: Sequence[tuple[str, Sequence[str]]]) -> None:
        """Each row is a layout and the phones that fill its {}."""
        numbered = [(layout, [str(lang.phones[p]) for p in phones]) for layout, phones in rows]
        for suffix, table in ((".txt", rows), (".int", numbered)):
            write_lines(folder / (name + suffix), (f.format(" ".join(row)) for f, row in table))

    inventory = lang.inventory
    roots = [("shared split {}", row) for row in inventory.silence_sets + inventory.speech_sets]
    if lang.share_silence:
        roots[: len(inventory.silence_sets)] = [("not-shared not-split {}", inventory.silence)]
    write("roots", roots)
    write("sets", [("{}", row) for _, row in roots])
    write("extra_questions", [("{}", row) for row in inventory.questions])
    if lang.boundaries:
        write("word_boundary", [("{} " + kind, [p]) for p, kind in lang.boundaries.items()])


def _write_align_lexicon(folder: Path, lang: LangContents) -> None:
    entries = {(entry.word, entry.phones) for entry in lang.lexicon}
    entries.add(("<eps>", (lang.optional_silence,)))
    numbers = {phone: str(number) for phone, number in lang.phones.items()}
    lines = sorted(
        (
            " ".join([word, word, *phones]),
            " ".join([str(lang.words[word])] * 2 + [numbers[phone] for phone in phones]),
        )
        for word, phones in entries
    )
    write_lines(folder / "align_lexicon.txt", (text for text, _ in lines))
    write_lines(folder / "align_lexicon.int", (numbered for _, numbered in lines))


def _write_lexicon_fsts(path: Path, lang: LangContents) -> None:
    write_fst(
        path / "L.fst", make_lexicon_fst(lang.lexicon, lang.phones, lang.words, lang.silence_model)
    )
    silence = replace(lang.silence_model, mark=lang.phones[f"#{lang.last_mark}"])
    marked = make_lexicon_fst(
        lang.marked_lexicon, lang.phones, lang.words, silence, lang.grammar_marks
    )
    write_fst(path / "L_disambig.fst", marked)
