"""The word lattice that the decoder makes and every lattice format reads into."""

from dataclasses import dataclass

from pyhmm.arrays import Floats, Ints


@dataclass(frozen=True)
class Lattice:
    """An acyclic word graph whose arcs carry two costs and a string of transition ids.

    State 0 is the start, every arc leads to a higher state, and arcs are in order of source.
    A final weight is an arc with word 0 into the extra state `num_states`, where all paths end.
    Acoustic costs are unscaled negative log-likelihoods. An empty lattice has no states.
    """

    num_states: int
    sources: Ints  # (A,) int32
    targets: Ints  # (A,) int32
    words: Ints  # (A,) int32, 0 for none
    graph_costs: Floats  # (A,) float32
    acoustic_costs: Floats  # (A,) float32
    alignment_offsets: Ints  # (A + 1,) int64
    alignments: Ints  # int32; arc a holds alignments[alignment_offsets[a]:alignment_offsets[a + 1]]
