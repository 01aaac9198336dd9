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
    alpha = np.full(size, -np.inf)
    beta = np.full(size, -np.inf)
    times = np.zeros(size, np.int64)
    alpha[0] = beta[-1] = 0
    lengths = np.diff(lattice.alignment_offsets)
    _forward_backward(lattice.sources, lattice.targets, scores, lengths, alpha, beta, times)
    posteriors = np.exp(alpha[lattice.sources] + scores + beta[lattice.targets] - alpha[-1])
    arcs = np.flatnonzero(posteriors > _NEGLIGIBLE)
    ids = lattice.alignments[ranges(lattice.alignment_offsets[arcs], lengths[arcs])]
    frames = ranges(times[lattice.sources[arcs]], lengths[arcs])
    base = int(ids.max(initial=0)) + 1
    pairs, which = np.unique(frames * base + ids, return_inverse=True)
    return (
        pairs // base,
        pairs % base,
        sum_rows(posteriors[arcs].repeat(lengths[arcs]), which, len(pairs)),
    )


@nonallocating_kernel
def _forward_backward(
    sources: Ints,
    targets: Ints,
    scores: Floats,
    lengths: Ints,
    alpha: Floats,
    beta: Floats,
    times: Ints,
) -> None:
    """Fill log alpha, log beta and the frame of each state, from (A,) log scores and lengths."""
    for arc in range(len(scores)):
        source = sources[arc]
        target = targets[arc]
        alpha[target] = np.logaddexp(alpha[target], alpha[source] + scores[arc])
        times[target] = times[source] + lengths[arc]
    for arc in range(len(scores) - 1, -1, -1):
        source = sources[arc]
        target = targets[arc]
        beta[source] = np.logaddexp(beta[source], beta[target] + scores[arc])
