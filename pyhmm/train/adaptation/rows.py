"""Linear transforms that suit diagonal Gaussians: the mathematics that MLLT and fMLLR share.

Both maximise  beta log|A| + sum_i (w_i k_i' - w_i G_i w_i' / 2)  over the rows w_i of W = [A b].
As in Gales (1998), each row in turn is set to its best, with the others held fixed:

    w_i = (alpha p_i + k_i) G_i^-1,  where  alpha^2 p_i G_i^-1 p_i' + alpha p_i G_i^-1 k_i' = beta

and p_i is row i of A's cofactors, at any scale. A row has E values: D + 1, or D if there is no b.
"""

from functools import cache

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32
from pyhmm.jit import reordering_kernel

_BLOCK = 256  # frames whose products stay in the cache, and are summed in float32
_RIDGE = 1e-9  # of a G_i's average diagonal, for a feature that never varies


def weighted_products(weights: Floats, vectors: Floats) -> Floats:
    """(T, D) w and (T, E) x to (D, E(E + 1) / 2) lower triangles of sum_t w_ti x_t x_t'."""
    weights = as_float32(weights)
    vectors = as_float32(vectors)
    size = vectors.shape[1]
    products = np.empty((_BLOCK, size * (size + 1) // 2), np.float32)
    total = np.zeros((weights.shape[1], products.shape[1]))
    for first in range(0, len(vectors), _BLOCK):
        block = vectors[first : first + _BLOCK]
        _multiply_pairs(block, products)
        total += weights[first : first + _BLOCK].T @ products[: len(block)]
    return total


@reordering_kernel
def _multiply_pairs(vectors: Floats, products: Floats) -> None:
    for frame in range(len(vectors)):
        x = vectors[frame]
        start = 0
        for i in range(len(x)):
            row = products[frame, start:]
            factor = x[i]
            for j in range(i + 1):
                row[j] = factor * x[j]
            start += i + 1


def unpacked(packed: Floats) -> Floats:
    """(D, E(E + 1) / 2) to (D, E, E) symmetric matrices."""
    return packed[:, _places(int(np.sqrt(2 * packed.shape[1])))]


@cache
def _places(size: int) -> Ints:
    rows, columns = np.indices((size, size))
    high = np.maximum(rows, columns)
    low = np.minimum(rows, columns)
    return high * (high + 1) // 2 + low


def best_rows(
    count: float, linear: Floats, quadratic: Floats, start: Floats, sweeps: int
) -> Floats:
    """(D, E) a better W than `start`, from beta, (D, E) k and (D, E, E) G."""
    size = quadratic.shape[1]
    ridge = _RIDGE * np.einsum("dee->d", quadratic) / size + 1e-30
    inverses = np.linalg.inv(quadratic + ridge[:, None, None] * np.eye(size))
    rows = np.array(start, np.float64)
    cofactors = np.ascontiguousarray(np.linalg.inv(rows[:, : len(rows)]).T)
    targets = np.einsum("def,df->de", inverses, linear)  # k_i G_i^-1
    _sweep(float(count), targets, inverses, rows, cofactors, np.empty((2, size)), sweeps)
    return rows


@reordering_kernel
def _sweep(
    count: float,
    targets: Floats,
    inverses: Floats,
    rows: Floats,
    cofactors: Floats,
    scratch: Floats,
    sweeps: int,
) -> None:
    """`cofactors` is the transposed inverse of A, and is kept so by Sherman and Morrison's rule."""
    dim, size = rows.shape
    pull = scratch[0]  # p_i G_i^-1
    change = scratch[1]  # in w_i
    for step in range(sweeps * dim):
        i = step % dim
        own = cofactors[i]  # p_i
        for e in range(size):
            pull[e] = _dot(own, inverses[i, e])
        a = _dot(own, pull)
        b = _dot(own, targets[i])
        root = np.sqrt(b * b + 4 * a * count)
        alpha = 2 * count / (b + root if b >= 0 else b - root)  # the root of the greater objective
        for e in range(size):
            new = alpha * pull[e] + targets[i, e]
            change[e] = new - rows[i, e]
            rows[i, e] = new
        ratio = 1 + _dot(own, change)
        for j in range(dim):
            if j != i:
                other = cofactors[j]
                factor = _dot(other, change) / ratio
                for d in range(dim):
                    other[d] -= factor * own[d]
        for d in range(dim):
            own[d] /= ratio


@reordering_kernel
def _dot(short: Floats, long: Floats) -> float:
    total = 0.0
    for d in range(len(short)):
        total += short[d] * long[d]
    return total
