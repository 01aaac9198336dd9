"""Our graphs and searches on Kaldi's models, against what Kaldi computed."""

import numpy as np
import pytest

from pyhmm.arrays import offsets_of
from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.table import read_int_vector, read_matrix, read_table
from pyhmm.graph.decoding import decoding_fst, read_graph_dir
from pyhmm.graph.graph import make_graph
from pyhmm.graph.lang import Lang
from pyhmm.graph.transcripts import transcript_graphs
from pyhmm.model.directory import load_model
from pyhmm.model.transitions import Scales
from pyhmm.search.align import align
from pyhmm.search.scorer import make_scorer
from pyhmm.search.searcher import Searcher
from pyhmm.search.trellis import Pruning


@pytest.fixture(params=["mono", "tri1", "tri2", "multipath"])
def system(request, golden):
    folder = golden / "kaldi" / request.param
    name = "lda.ark" if request.param == "tri2" else "deltas.ark"
    features = dict(read_table(golden / "kaldi/features" / name, read_matrix))
    return folder, load_model(folder), Lang.read(golden / "kaldi/lang"), features


def test_alignments_are_kaldis(system):
    folder, model, lang, features = system
    lines = (folder.parent / "text").read_text().splitlines()
    words = [lang.word_ids(line.split()[1:]) for line in lines]
    graph, starts = transcript_graphs(words, lang.lexicon_fst(), model)
    found = align(
        graph.with_label_costs(model.transitions.costs(Scales())),
        starts,
        make_scorer(model.gaussians, model.states),
        np.concatenate(list(features.values())),
        offsets_of([len(f) for f in features.values()]),
        Pruning(0.1, 200.0),
        0,
    )
    theirs = [ids for _, ids in read_table(folder / "ali.1.gz", read_int_vector)]
    np.testing.assert_array_equal(found.ids, np.concatenate(theirs))


def sequences_within(lattice, beam):
    """The cost of each word sequence that is within `beam` of the best."""
    tails = {lattice.num_states: {(): 0.0}}
    for arc in reversed(range(len(lattice.words))):
        word = (int(lattice.words[arc]),) * bool(lattice.words[arc])
        cost = float(lattice.graph_costs[arc]) + float(lattice.acoustic_costs[arc]) / 12
        known = tails.setdefault(lattice.sources[arc], {})
        best = min(tails[lattice.targets[arc]].values())
        for words, rest in tails[lattice.targets[arc]].items():
            if rest <= best + beam:
                known[word + words] = min(known.get(word + words, np.inf), cost + rest)
    best = min(tails[0].values())
    return {words: cost for words, cost in tails[0].items() if cost <= best + beam}


@pytest.mark.parametrize("graph_by", ["kaldi", "pyhmm"])
def test_lattices_hold_kaldis_word_sequences_at_kaldis_costs(system, graph_by):
    folder, model, lang, features = system
    if graph_by == "kaldi":
        graph, start = read_graph_dir(folder / "graph", model)
    else:
        fst = decoding_fst(lang, model, Scales())
        graph, start = make_graph(fst, model.transitions.state_of), fst.start
    searcher = Searcher(graph, make_scorer(model.gaussians, model.states))
    for key, lattice in read_table(folder / "lat.1.gz", read_lattice):
        found = searcher.decode(start, features[key], Pruning(1 / 12, 13.0, 7000, 200), 6.0)
        ours, theirs = sequences_within(found.lattice, 4.1), sequences_within(lattice, 4.0)
        assert min(ours, key=ours.get) == min(theirs, key=theirs.get)
        assert {words: ours.get(words) for words in theirs} == pytest.approx(theirs, abs=0.03)
