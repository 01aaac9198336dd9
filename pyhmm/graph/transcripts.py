"""Graphs of transcripts, for training and alignment."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from pyhmm.arrays import Ints, offsets_of
from pyhmm.formats.kaldi.fst import ARC, Fst
from pyhmm.graph.graph import Graph, make_graph
from pyhmm.graph.openfst import add_context, compose
from pyhmm.graph.units import add_self_loops, expand_units
from pyhmm.model.model import Model

NO_PATH = -1


def transcript_graphs(
    transcripts: Sequence[Sequence[int]], lexicon: Fst, model: Model, transition_scale: float = 1.0
) -> tuple[Graph, Ints]:
    """One graph for all the transcripts, and the node where each starts, or NO_PATH.

    The costs of transition ids are left out, since training changes them.
    """
    inputs = np.unique(lexicon.arcs["ilabel"]).tolist()
    markers = [label for label in inputs if label and label not in model.transitions.topologies]
    marker = 1 + max(*model.transitions.topologies, *inputs)
    first_tag = 1 + max(int(lexicon.arcs["olabel"].max()), *chain(*transcripts), 0)
    starts = np.full(len(transcripts), NO_PATH, np.int32)

    # Each transcript hangs from the start by a marker arc, whose output tells which it is.
    phones = compose(_after_marker(lexicon, marker, first_tag), _chains(transcripts, first_tag))
    if phones is None:
        nothing = Fst(
            start=0, offsets=np.zeros(2, np.int64), arcs=np.zeros(0, ARC), finals=np.full(1, np.inf)
        )
        return make_graph(nothing, model.transitions.state_of), starts
    fst, triphones = add_context(phones, [*markers, marker], model.context.is_context_dependent)
    fst = expand_units(fst, triphones, model, transition_scale)
    fst = add_self_loops(fst, model.transitions, np.zeros(model.transitions.num_ids + 1))
    tagged = fst.arcs[fst.arcs["olabel"] >= first_tag]
    starts[tagged["olabel"] - first_tag] = tagged["target"]
    return make_graph(fst, model.transitions.state_of), starts


def _after_marker(lexicon: Fst, marker: int, word: int) -> Fst:
    entry = np.array([(marker, word, 0, lexicon.start)], ARC)
    return replace(
        lexicon,
        start=lexicon.num_states,
        offsets=np.append(lexicon.offsets, len(lexicon.arcs) + 1),
        arcs=np.concatenate([lexicon.arcs, entry]),
        finals=np.append(lexicon.finals, np.float32(np.inf)),
    )


def _chains(transcripts: Sequence[Sequence[int]], first_tag: int) -> Fst:
    """State 0 leads to one chain of words for each transcript."""
    edges = offsets_of([1 + len(words) for words in transcripts])
    arcs = np.zeros(edges[-1], ARC)
    arcs["ilabel"] = arcs["olabel"] = [w for words in transcripts for w in (first_tag, *words)]
    arcs["olabel"][edges[:-1]] += np.arange(len(transcripts), dtype=np.int32)
    sources = np.arange(len(arcs))
    arcs["target"] = sources + 1
    sources[edges[:-1]] = 0
    finals = np.full(len(arcs) + 1, np.inf)
    finals[edges[1:]] = 0
    return Fst.from_arcs(0, sources, arcs, finals)
