"""The path of a lattice that is closest to a transcript."""

from collections.abc import Collection, Sequence

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.formats.lattice import Lattice
from pyhmm.jit import kernel
from pyhmm.lattice.paths import arc_states


def oracle_path(
    lattice: Lattice, reference: Sequence[int], wildcards: Collection[int] = ()
) -> Ints:
    """A path with the fewest word errors. Wildcards are left out of both sides."""
    wanted = np.array([word for word in reference if word and word not in wildcards], np.int32)
    words = np.where(np.isin(lattice.words, list(wildcards)), 0, lattice.words).astype(np.int32)
    shape = (lattice.num_states + 1, len(wanted) + 1)
    errors = np.full(shape, np.iinfo(np.int32).max, np.int32)
    errors[0] = np.arange(shape[1])
    came_by, came_from = np.zeros((2, *shape), np.int32)
    sources, targets = arc_states(lattice)
    _fewest_errors(sources, targets, words, wanted, errors, came_by, came_from)
    path = []
    state = lattice.num_states
    position = len(wanted)
    while state > 0:
        arc = came_by[state, position]
        path.append(arc)
        position = came_from[state, position]
        state = int(sources[arc])
    return np.array(path[::-1], np.int32)


@kernel
def _fewest_errors(
    sources: Ints,
    targets: Ints,
    words: Ints,
    reference: Ints,
    errors: Ints,
    came_by: Ints,
    came_from: Ints,
) -> None:
    """`errors[s, q]` is the least distance of a path to state s from the first q words."""
    for arc in range(len(words)):
        source = sources[arc]
        target = targets[arc]
        word = words[arc]
        least = 0
        origin = 0
        for q in range(len(reference) + 1):
            inserted = errors[source, q] + (word != 0)
            least += 1  # a deletion after the arc
            if q == 0 or inserted < least:
                least = inserted
                origin = q
            if q > 0 and word != 0:
                paired = errors[source, q - 1] + (word != reference[q - 1])
                if paired <= least:
                    least = paired
                    origin = q - 1
            if least < errors[target, q]:
                errors[target, q] = least
                came_by[target, q] = arc
                came_from[target, q] = origin
