"""Multi-duration HMMs: a path for the short tokens of a phone, and one for the long."""
