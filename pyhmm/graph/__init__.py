"""Lexicon, grammar and model, compiled to the `Graph` that a search runs on.

The letters are those of weighted transducers in speech recognition: G is the grammar, L the
lexicon, C the phone context and H the HMMs, which are called units here. A marker, or mark, is a
disambiguation symbol such as #0. In shapes, N counts nodes and A arcs.
"""
