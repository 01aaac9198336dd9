"""Algorithms on word lattices, the `Lattice` of pyhmm.formats.lattice.

A cost is a negative log probability, and A counts a lattice's arcs. Arcs are in topological order,
so a forward or a backward pass is one loop over them.
"""
