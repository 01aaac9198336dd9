"""Linear transforms of the features that suit a model: fMLLR for each speaker, MLLT for all.

rows      the row-by-row maximisation that both share
mllt      one rotation for all speakers
fmllr     `Adapter`, which estimates every speaker's transform, from any of
sat       alignments of transcripts, in speaker-adaptive training
lattices  the lattices of a first pass, in decoding
"""
