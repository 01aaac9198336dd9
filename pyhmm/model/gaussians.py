"""The pool of Gaussians that states draw on."""

from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Floats, Ints


@dataclass(frozen=True)
class Gaussians:
    means: Floats  # (G, D)
    covariances: Floats  # (C, D) diagonal or (C, D, D) full
    covariance_of: Ints  # (G,) several Gaussians may share one

    @classmethod
    def unshared(cls, means: Floats, covariances: Floats) -> "Gaussians":
        return cls(means, covariances, np.arange(len(means)))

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
        return Gaussians(self.means[indices], self.covariances[used], covariance_of)
