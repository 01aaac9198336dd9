"""Changing and combining the two costs of a lattice."""

from dataclasses import replace

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.formats.lattice import Lattice


def scale(
    lattice: Lattice,
    acoustic_scale: float = 1.0,
    lm_scale: float = 1.0,
    acoustic_to_lm: float = 0.0,
    lm_to_acoustic: float = 0.0,
) -> Lattice:
    """Apply a 2 x 2 matrix to each arc's graph and acoustic cost, as lattice-scale does."""
    graph = arc_costs(lattice, acoustic_scale=acoustic_to_lm, lm_scale=lm_scale)
    acoustic = arc_costs(lattice, acoustic_scale=acoustic_scale, lm_scale=lm_to_acoustic)
    return replace(
        lattice, graph_costs=graph.astype(np.float32), acoustic_costs=acoustic.astype(np.float32)
    )


def add_penalty(lattice: Lattice, penalty: float) -> Lattice:
    """Add to the graph cost of every word."""
    costs = lattice.graph_costs + np.float32(penalty) * (lattice.words != 0)
    return replace(lattice, graph_costs=costs)


def arc_costs(lattice: Lattice, acoustic_scale: float = 1.0, lm_scale: float = 1.0) -> Floats:
    """(A,) float64: each arc's graph cost and acoustic cost, weighted and summed."""
    acoustic = lattice.acoustic_costs * np.float64(acoustic_scale)
    return lattice.graph_costs * np.float64(lm_scale) + acoustic
