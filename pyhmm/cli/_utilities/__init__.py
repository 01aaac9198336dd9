"""The tools of `pyhmm util`. Each takes an empty parser and its command line."""
