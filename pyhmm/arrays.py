"""Array types, and helpers for rows of uneven length that are stored end to end.

Docstrings and comments give the shapes of arrays in these letters:

    T  frames                 S  states (Kaldi's pdfs)
    U  utterances             G  Gaussians
    D  feature dimensions     C  covariances, which Gaussians may share
    K  scenes                 M  mixture components of all states
    N  graph nodes, or other  B  codebooks: the lists of Gaussians that states mix
       items as stated

Any other letter is defined where it is used.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.signedinteger[Any]]
Indices = NDArray[np.uint32]  # unsigned, which spares a kernel the test for a negative index
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]


def as_int32(values: ArrayLike) -> Ints:
    """In the one layout that kernels are compiled for."""
    return np.require(values, np.int32, ["C", "W"])


def as_indices(values: ArrayLike) -> Indices:
    return np.require(values, np.uint32, ["C", "W"])


def as_float32(values: ArrayLike) -> Floats:
    """In the one layout that kernels are compiled for."""
    return np.require(values, np.float32, ["C", "W"])


def offsets_of(sizes: Ints | Sequence[int]) -> Ints:
    """(N,) row lengths to (N + 1,) offsets: row i is `[offsets[i]:offsets[i + 1]]`."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def rows_of(offsets: Ints) -> Ints:
    """The row that each element belongs to."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """The indices `starts[i] .. starts[i] + sizes[i] - 1`, for each i in turn."""
    offsets = offsets_of(sizes)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], sizes)


def sum_rows(values: Floats, groups: Ints, num_groups: int) -> Floats:
    """(N, ...) values to (num_groups, ...) sums, in float64."""
    width = int(np.prod(values.shape[1:]))
    cells = (groups.astype(np.int64)[:, None] * width + np.arange(width)).ravel()
    sums = np.bincount(cells, values.ravel(), num_groups * width)
    return sums.astype(np.float64, copy=False).reshape(num_groups, *values.shape[1:])


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """As `np.unique(rows, axis=0, return_inverse=True)`; far faster on a few narrow columns."""
    sizes = tuple(rows.max(axis=0, initial=0) + 1)
    codes, inverse = np.unique(np.ravel_multi_index(tuple(rows.T), sizes), return_inverse=True)
    return np.column_stack(np.unravel_index(codes, sizes)), inverse
