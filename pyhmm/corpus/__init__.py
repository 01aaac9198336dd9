"""Data directories, lexicons and the built-in corpora."""
