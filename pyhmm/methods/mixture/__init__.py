"""Phonemic mixture HMMs: densities on transitions, and one covariance a phone."""
