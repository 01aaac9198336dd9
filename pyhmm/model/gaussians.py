"""The pool of Gaussians that states draw on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of


@dataclass(frozen=True)
class Gaussians:
    means: Floats  # (G, D)
    covariances: Floats  # (C, D) diagonal or (C, D, D) full
    covariance_of: Ints  # (G,) several Gaussians may share one
    # (G, D) where single dimensions are tied: entries with one number have one mean and variance.
    # Covariances are then diagonal and not shared, and the numbers run from 0 without gaps.
    scalar_of: Ints | None = None

    @classmethod
    def unshared(cls, means: Floats, covariances: Floats) -> "Gaussians":
        return cls(means, covariances, np.arange(len(means)))

    @classmethod
    def from_scalars(cls, means: Floats, variances: Floats, scalar_of: Ints) -> "Gaussians":
        """From (N,) scalar Gaussians, of which some may go unused."""
        indices = np.arange(len(scalar_of))
        return cls(means[scalar_of], variances[scalar_of], indices, _without_gaps(scalar_of))

    @classmethod
    def joined(cls, pools: Sequence["Gaussians"]) -> "Gaussians":
        """End to end. Beside a full covariance, diagonal ones become full and scalars untied."""
        full = any(pool.is_full for pool in pools)
        means = np.concatenate([p.means for p in pools])
        if not full and any(pool.scalar_of is not None for pool in pools):
            tables = [pool._scalar_numbers() for pool in pools]
            scalar_of = _renumbered(tables, [int(table.max()) + 1 for table in tables])
            variances = np.concatenate([pool.variances for pool in pools])
            return cls(means, variances, np.arange(len(means)), scalar_of)
        covariances = [pool._full_covariances() if full else pool.covariances for pool in pools]
        covariance_of = _renumbered([p.covariance_of for p in pools], list(map(len, covariances)))
        return cls(means, np.concatenate(covariances), covariance_of)

    def _full_covariances(self) -> Floats:
        return self.covariances if self.is_full else self.covariances[:, None] * np.eye(self.dim)

    def _scalar_numbers(self) -> Ints:
        own = self.scalar_of
        return np.arange(self.means.size).reshape(self.means.shape) if own is None else own

    def scalars(self) -> tuple[Floats, Floats, Ints]:
        """The mean, variance and dimension of each distinct scalar Gaussian."""
        numbers = self._scalar_numbers().ravel()
        places = np.zeros(numbers.max() + 1, np.int64)
        places[numbers] = np.arange(len(numbers))
        return self.means.ravel()[places], self.variances.ravel()[places], places % self.dim

    @property
    def num_parameters(self) -> int:
        """Free means and covariance entries, counting what is shared once."""
        if self.scalar_of is not None:
            return 2 * (int(self.scalar_of.max()) + 1)
        each = self.dim * (self.dim + 1) // 2 if self.is_full else self.dim
        return self.means.size + len(self.covariances) * each

    def __len__(self) -> int:
        return len(self.means)

    @property
    def dim(self) -> int:
        return self.means.shape[1]

    @property
    def is_full(self) -> bool:
        return self.covariances.ndim == 3

    @property
    def variances(self) -> Floats:
        """(G, D) the diagonal of each Gaussian's covariance."""
        diagonals = np.einsum("cdd->cd", self.covariances) if self.is_full else self.covariances
        return diagonals[self.covariance_of]

    def log_normalisers(self) -> Floats:
        """(G,) each Gaussian's log density at its mean."""
        if self.is_full:
            log_determinants = np.linalg.slogdet(self.covariances)[1]
        else:
            log_determinants = np.log(self.covariances).sum(axis=1)
        return -0.5 * (self.dim * np.log(2 * np.pi) + log_determinants)[self.covariance_of]

    def select(self, indices: Ints) -> "Gaussians":
        """These Gaussians, with only the covariances that they use."""
        used, covariance_of = np.unique(self.covariance_of[indices], return_inverse=True)
        scalar_of = None if self.scalar_of is None else _without_gaps(self.scalar_of[indices])
        return Gaussians(self.means[indices], self.covariances[used], covariance_of, scalar_of)


def _renumbered(tables: Sequence[Ints], counts: Sequence[int]) -> Ints:
    return np.concatenate([t + base for t, base in zip(tables, offsets_of(counts), strict=False)])


def _without_gaps(numbers: Ints) -> Ints:
    return (np.cumsum(np.bincount(numbers.ravel()) > 0, dtype=np.int32) - 1)[numbers]
