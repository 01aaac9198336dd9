"""Gaussian scoring, alignment, forward-backward and decoding."""
