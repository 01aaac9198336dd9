"""Graph algorithms as numba kernels, which stand in for `openfst` and `units` on large graphs.

They are about ten times as fast there, but loading numba takes longer than all the work on a small
graph. So import them only when a large one is at hand.
"""
