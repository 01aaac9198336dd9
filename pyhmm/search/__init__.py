"""Frame-synchronous beam search over a `Graph`, by token passing.

A cost is a negative log probability. A token is a graph node that is alive after some number of
frames, with the cost of reaching it, and a layer is all the tokens of one such time. N counts graph
nodes; pyhmm.arrays has the other shape letters.

  scorer       Gaussian mixture log-likelihoods, computed in the SIMD vectors of `lanes`
  forward      Viterbi or the forward algorithm, which fills a `trellis`
  multiplex    what Viterbi needs to search all the scenes of a synchronous HMM at once
  backward     the backward pass, which gives occupancies or a state-level lattice
  determinise  from that lattice to a word lattice

`align`, `searcher`, `recognise`, `windows` and `isolated` drive those kernels.
"""
