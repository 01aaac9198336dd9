"""Aligning and transcribing whole recordings, without data or lang directories."""
