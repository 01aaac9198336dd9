"""How likely each transition id of a lattice is at each frame."""

import numpy as np

from pyhmm.arrays import Floats, Ints, ranges, sum_rows
from pyhmm.formats.lattice import Lattice
from pyhmm.jit import nonallocating_kernel
from pyhmm.lattice.weights import arc_costs

_NEGLIGIBLE = 1e-3


def frame_posteriors(lattice: Lattice, acoustic_scale: float) -> tuple[Ints, Ints, Floats]:
    """Frames, transition ids and their posteriors, each pair of frame and id once."""
    scores = -arc_costs(lattice, acoustic_scale)
    size = lattice.num_states + 1
    behind = np.full(size, -np.inf)
    ahead = np.full(size, -np.inf)
    times = np.zeros(size, np.int64)
    behind[0] = ahead[-1] = 0
    lengths = np.diff(lattice.alignment_offsets)
    _sum_paths(lattice.sources, lattice.targets, scores, lengths, behind, ahead, times)
    shares = np.exp(behind[lattice.sources] + scores + ahead[lattice.targets] - behind[-1])
    arcs = np.flatnonzero(shares > _NEGLIGIBLE)
    ids = lattice.alignments[ranges(lattice.alignment_offsets[arcs], lengths[arcs])]
    frames = ranges(times[lattice.sources[arcs]], lengths[arcs])
    base = int(ids.max(initial=0)) + 1
    pairs, which = np.unique(frames * base + ids, return_inverse=True)
    return (
        pairs // base,
        pairs % base,
        sum_rows(shares[arcs].repeat(lengths[arcs]), which, len(pairs)),
    )


@nonallocating_kernel
def _sum_paths(
    sources: Ints,
    targets: Ints,
    scores: Floats,
    lengths: Ints,
    behind: Floats,
    ahead: Floats,
    times: Ints,
) -> None:
    for arc in range(len(scores)):
        source = sources[arc]
        target = targets[arc]
        behind[target] = np.logaddexp(behind[target], behind[source] + scores[arc])
        times[target] = times[source] + lengths[arc]
    for arc in range(len(scores) - 1, -1, -1):
        source = sources[arc]
        target = targets[arc]
        ahead[source] = np.logaddexp(ahead[source], ahead[target] + scores[arc])
