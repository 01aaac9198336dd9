"""Successive state splitting: hidden Markov networks grown in context, time and environment."""
