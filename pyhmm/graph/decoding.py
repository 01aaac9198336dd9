"""HCLG, the graph for recognition, and the directory that holds it.

There are two ways to build it, which give the same paths. OpenFst takes any grammar and needs no
numba, so it is the quicker for a small one. The kernels are for large ones.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.errors import InputError
from pyhmm.files import copy_file, require_file, staged, write_lines
from pyhmm.formats.kaldi.fst import Fst, read_fst, write_const_fst
from pyhmm.formats.text import read_text
from pyhmm.graph.graph import Graph, make_graph
from pyhmm.graph.lang import Lang
from pyhmm.graph.openfst import add_context, compose, determinise
from pyhmm.graph.units import add_self_loops, expand_units
from pyhmm.model.model import Model
from pyhmm.model.transitions import Scales

_SCORING_FILES = ("word_boundary", "align_lexicon", "optional_silence", "disambig", "silence")
_NUMBERING_FILE = "transition_ids.sha256"
_KERNELS_FROM = 60_000  # arcs of the grammar, times those of a phone


def decoding_fst(lang: Lang, model: Model, scales: Scales, remove_oov: bool = False) -> Fst:
    """HCLG: transition ids in, words out. `remove_oov` drops the OOV word from the grammar."""
    model.check_phones(lang.phones, lang.path / "phones.txt")
    path = require_file(lang.path / "G.fst", "add a language model with utils/format_lm.sh")
    grammar = read_fst(path)
    if remove_oov and lang.oov is not None:
        kept = grammar.arcs["olabel"] != lang.oov
        grammar = Fst.from_arcs(
            grammar.start, grammar.sources[kept], grammar.arcs[kept], grammar.finals
        )
    lexicon = lang.lexicon_fst(disambiguated=True)
    by_kernels = _suits_kernels(lexicon, grammar, model)
    make_lg = _lg_by_kernels if by_kernels else _lg_by_openfst
    phones = make_lg(lexicon, grammar)
    if phones is None:
        raise InputError("the lexicon can say none of its sentences; check words.txt", path)
    finish = _phones_to_ids_by_kernels if by_kernels else phones_to_ids
    return finish(phones, lang.disambiguation, model, scales, lang.path / "L_disambig.fst")


def _suits_kernels(lexicon: Fst, grammar: Fst, model: Model) -> bool:
    """Whether the kernels can build the graph, and would repay the time to load them."""
    topologies = model.transitions.topologies.values()
    arcs_per_phone = np.mean([sum(len(node.arcs) for node in topology) for topology in topologies])
    return bool(
        arcs_per_phone * (len(grammar.arcs) + len(lexicon.arcs) // 4) >= _KERNELS_FROM
        and grammar.arcs["ilabel"].all()
        and lexicon.arcs["ilabel"].max(initial=0) < 2**16
    )


def _lg_by_openfst(lexicon: Fst, grammar: Fst) -> Fst | None:
    """min(det(L o G)): phones in, words out. None if it has no path."""
    words = compose(lexicon, grammar)
    return words and determinise(words)


def _lg_by_kernels(lexicon: Fst, grammar: Fst) -> Fst | None:
    """As `_lg_by_openfst`, which takes over the determinisation if the kernel gives up."""
    from pyhmm.graph.kernels import compose, shrink, subsets

    words = compose.compose(lexicon, grammar)
    if words is None:
        return None
    phones = subsets.determinise(words)
    return shrink.merge_equal_states(phones) if phones else determinise(words)


def phones_to_ids(
    phones: Fst, markers: Sequence[int], model: Model, scales: Scales, path: Path | None = None
) -> Fst:
    """From LG to HCLG: add contexts, units and their costs to a deterministic graph of phones.

    `path` names the graph's source in errors.
    """
    fst, triphones = add_context(phones, markers, model.context.is_context_dependent)
    _check_labels(triphones, model, path)
    fst = expand_units(fst, triphones, model, scales.transition)
    costs = model.transitions.costs(scales)
    arcs = fst.arcs.copy()
    arcs["cost"] += np.pad(costs, (0, len(triphones)))[arcs["ilabel"]]
    return add_self_loops(determinise(replace(fst, arcs=arcs)), model.transitions, costs)


def _phones_to_ids_by_kernels(
    phones: Fst, markers: Sequence[int], model: Model, scales: Scales, path: Path | None = None
) -> Fst:
    from pyhmm.graph.kernels import compose, shrink, subsets, units

    fst, triphones = compose.add_context(phones, markers, model.context.is_context_dependent)
    _check_labels(triphones, model, path)
    costs = model.transitions.costs(scales)
    fst = units.expand_units(fst, triphones, model, scales.transition, costs)
    if model.context.is_context_dependent:  # else no two units of a state share an id
        fst = subsets.determinise(fst) or fst  # it only saves search, so it may be left out
        fst = shrink.merge_equal_states(fst)
    return units.add_self_loops(fst, model.transitions, costs)


def _check_labels(triphones: Ints, model: Model, path: Path | None) -> None:
    if strangers := set(triphones[:, 1].tolist()) - {-1, 0, *model.transitions.topologies}:
        problem = f"label {min(strangers)} is neither a phone nor a disambiguation symbol"
        raise InputError(f"{problem}; run utils/prepare_lang.sh", path)


def write_graph_dir(folder: Path, fst: Fst, lang: Lang, model: Model) -> None:
    lists = [f"phones/{stem}.*" for stem in _SCORING_FILES]
    with staged(folder, lists, last=["HCLG.fst"]) as place:
        for name in ("words.txt", "phones.txt"):
            copy_file(lang.path / name, place / name)
        for path in (found for pattern in lists for found in lang.path.glob(pattern)):
            copy_file(path, place / "phones" / path.name)
        write_const_fst(place / "HCLG.fst", fst)
        write_lines(place / "num_pdfs", [str(len(model.states))])
        write_lines(place / _NUMBERING_FILE, [_numbering(model)])


def read_graph_dir(folder: Path, model: Model) -> tuple[Graph, int]:
    """The graph and its start node. Kaldi's directories say only how many pdfs they are for."""
    path = require_file(folder / "HCLG.fst", "run utils/mkgraph.sh")
    for name, wanted in (
        ("num_pdfs", str(len(model.states))),
        (_NUMBERING_FILE, _numbering(model)),
    ):
        record = folder / name
        if record.exists() and read_text(record).strip() != wanted:
            raise InputError("the graph was made for another model; run utils/mkgraph.sh", path)
    fst = read_fst(path)
    return make_graph(fst, model.transitions.state_of, path), fst.start


def _numbering(model: Model) -> str:
    """A digest of what each transition id means."""
    tables = (model.transitions.slots, model.transitions.first_ids)
    return hashlib.sha256(b"".join(t.astype("<i4").tobytes() for t in tables)).hexdigest()
