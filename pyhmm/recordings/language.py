"""The graph for transcribing: one that was built before, or one from a lexicon and an LM."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pyhmm.corpus.dictionary import SentenceSilence
from pyhmm.corpus.letter_case import CaseIndex
from pyhmm.corpus.lexicon import RESERVED_WORDS, Pronunciation, in_fixed_order
from pyhmm.errors import InputError
from pyhmm.files import require_file, write_lines
from pyhmm.formats.arpa import read_arpa
from pyhmm.formats.kaldi.fst import write_fst
from pyhmm.formats.kaldi.symbols import write_symbols
from pyhmm.graph.decoding import decoding_fst, read_graph_dir
from pyhmm.graph.grammar_fst import make_grammar_fst
from pyhmm.graph.graph import Graph, make_graph
from pyhmm.graph.lang import Lang
from pyhmm.graph.lexicon_fst import OptionalSilence, disambiguate, make_lexicon_fst
from pyhmm.graph.phone_inventory import POSITIONS
from pyhmm.lattice.word_rules import BoundaryRule, LexiconRule, WordRule
from pyhmm.recordings.system import System

_SENTENCE_COST = 5.0  # of starting another sentence


@dataclass(frozen=True)
class Language:
    graph: Graph  # in which one sentence may follow another
    start: int
    words: dict[int, str]
    rule: WordRule


def read_language(folder: Path, system: System) -> Language:
    require_file(
        folder / "HCLG.fst", "run utils/mkgraph.sh, or give --graph, or --lexicon and --lm"
    )
    graph, start = read_graph_dir(folder, system.model)
    lang = Lang.read(folder)
    rule = _position_rule(system)
    if lang.word_boundary:
        rule = BoundaryRule(lang.word_boundary)
    elif rule is None:
        path = folder / "phones/align_lexicon.int"
        require_file(path, "word times need it: copy it from the lang directory")
        rule = LexiconRule(lang.pronunciations)
    names = {number: word for word, number in lang.words.items()}
    if not names.keys() >= set(np.unique(graph.words).tolist()) - {0}:
        raise InputError("it lacks words of the graph; run utils/mkgraph.sh", folder / "words.txt")
    return Language(_looped(graph, start, system), start, names, rule)


def build_language(lm: Path, system: System) -> Language:
    """Words are spelt as in the LM, whatever their case in the lexicon."""
    ngrams = read_arpa(require_file(lm, "give an ARPA language model"))
    model = system.model
    lexicon = _respelt(system.lexicon, sorted(set(ngrams.vocabulary) - RESERVED_WORDS))
    if not lexicon:
        raise InputError("none of its words is in the lexicon; use the two together", lm)
    marked, highest = disambiguate(lexicon)
    first_mark = 1 + max(*model.phones.values(), *model.transitions.topologies)
    marks = {f"#{number}": first_mark + number for number in range(highest + 2)}
    names = dict(enumerate(["<eps>", *sorted({e.word for e in lexicon}), "#0", "<s>", "</s>"]))
    phones = {**model.phones, **marks}
    words = {word: number for number, word in names.items()}
    ends = SentenceSilence() if any(entry.silence for entry in lexicon) else None
    silence = OptionalSilence(system.silence, 0.5, ends, mark=max(marks.values()))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_symbols(folder / "phones.txt", phones)
        write_lines(folder / "phones/disambig.int", map(str, marks.values()))
        write_fst(folder / "G.fst", make_grammar_fst(ngrams, words, lm))
        spellings = make_lexicon_fst(marked, phones, words, silence, ["#0"])
        write_fst(folder / "L_disambig.fst", spellings)
        fst = decoding_fst(Lang(folder), model, model.scales)
    graph = _looped(make_graph(fst, model.transitions.state_of), fst.start, system)
    entries = [(words[entry.word], [phones[p] for p in entry.phones]) for entry in lexicon]
    return Language(graph, fst.start, names, LexiconRule([*entries, (0, [system.silence])]))


def _respelt(lexicon: list[Pronunciation], vocabulary: list[str]) -> list[Pronunciation]:
    by_word: dict[str, list[Pronunciation]] = {}
    for entry in lexicon:
        by_word.setdefault(entry.word, []).append(entry)
    index = CaseIndex(by_word)
    return in_fixed_order(
        replace(entry, word=word)
        for word in vocabulary
        for listed in index.find(word)
        for entry in by_word[listed]
    )


def _position_rule(system: System) -> WordRule | None:
    kinds = {n: POSITIONS.get(name[-2:], "nonword") for name, n in system.model.phones.items()}
    return BoundaryRule(kinds) if "begin" in kinds.values() else None


def _looped(graph: Graph, start: int, system: System) -> Graph:
    """Each final node leads back to the start, through a frame that is a whole silence."""
    transitions = system.model.transitions
    exits = transitions.ends_phone & (transitions.phone_of == system.silence)
    exits &= system.model.states.sizes[transitions.state_of] > 0
    label = int(exits.argmax())
    is_final = graph.finals < np.inf
    places = graph.offsets[1:][is_final].astype(np.int64)
    added = np.append(0, np.cumsum(is_final)).astype(np.uint32)
    return graph._replace(
        offsets=graph.offsets + added,
        emitting_from=graph.emitting_from + added[:-1],
        labels=np.insert(graph.labels, places, label),
        states=np.insert(graph.states, places, transitions.state_of[label]),
        words=np.insert(graph.words, places, 0),
        costs=np.insert(graph.costs, places, graph.finals[is_final] + _SENTENCE_COST),
        targets=np.insert(graph.targets, places, start),
    )
