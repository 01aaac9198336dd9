"""The errors of the path that is closest to the reference."""

from collections.abc import Collection, Sequence

from pyhmm.arrays import Ints
from pyhmm.formats.lattice import Lattice
from pyhmm.lattice.oracle import oracle_path
from pyhmm.lattice.paths import path_words
from pyhmm.scoring.counts import Errors, count_errors

KIND_NAMES = ("insertions", "deletions", "substitutions")


def oracle_errors(
    lattice: Lattice, reference: Sequence[int], wildcards: Collection[int] = ()
) -> tuple[Ints, Errors]:
    """The closest path and its errors. An empty lattice deletes every word."""
    path = oracle_path(lattice, reference, wildcards)
    wanted, found = (
        tuple(str(word) for word in words if word and word not in wildcards)
        for words in (reference, path_words(lattice, path).tolist())
    )
    return path, count_errors(wanted, found)
