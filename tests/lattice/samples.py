"""Tiny random lattices, and all their paths."""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import offsets_of
from pyhmm.formats.lattice import Lattice


class Path(NamedTuple):
    words: tuple
    ids: tuple
    graph: float
    acoustic: float
    arcs: tuple

    @property
    def cost(self):
        return self.graph + self.acoustic


def build(arcs):
    """From (source, target, word, graph cost, acoustic cost, transition ids), in any order."""
    sources, targets, words, graph, acoustic, ids = zip(*sorted(arcs), strict=True)
    return Lattice(
        max(targets),
        *(np.array(column, np.int32) for column in (sources, targets, words)),
        *(np.array(column, np.float32) for column in (graph, acoustic)),
        offsets_of([len(string) for string in ids]),
        np.array([id_ for string in ids for id_ in string], np.int32),
    )


def random_lattice(seed):
    """With skips, parallel and wordless arcs, and several final states. Costs add up exactly."""
    random = np.random.default_rng(seed)
    end = int(random.integers(1, 7))
    pairs = [(state, state + 1) for state in range(end)]
    pairs += [sorted(random.choice(end + 1, 2, replace=False)) for _ in range(random.integers(8))]
    times = offsets_of(random.integers(0, 3, end))
    return build(
        (
            source,
            target,
            0 if target == end else random.integers(4),
            *random.integers(-256, 1024, 2) / 256,
            tuple(random.integers(1, 9, times[target] - times[source])),
        )
        for source, target in pairs
    )


def walk(lattice, arcs):
    arcs, offsets = tuple(map(int, arcs)), lattice.alignment_offsets
    assert [0, *lattice.targets[list(arcs)]] == [*lattice.sources[list(arcs)], lattice.num_states]
    return Path(
        tuple(int(lattice.words[arc]) for arc in arcs if lattice.words[arc]),
        tuple(i for a in arcs for i in lattice.alignments[offsets[a] : offsets[a + 1]].tolist()),
        sum(float(lattice.graph_costs[arc]) for arc in arcs),
        sum(float(lattice.acoustic_costs[arc]) for arc in arcs),
        arcs,
    )


def all_paths(lattice):
    def onward(state):
        if state == lattice.num_states:
            yield ()
        for arc in np.flatnonzero(lattice.sources == state):
            yield from ((arc, *rest) for rest in onward(lattice.targets[arc]))

    return [walk(lattice, arcs) for arcs in onward(0)] if lattice.num_states else []


def contents(lattice):
    """What a lattice holds, however its states are numbered and its arcs are cut."""
    return sorted(path[:4] for path in all_paths(lattice))
