"""How a model's parameters are shared among its features, as in figures 7 and 8."""

import numpy as np

from pyhmm.model.gaussians import Gaussians


def feature_table(pool: Gaussians) -> list[str]:
    """Tab-separated lines: each feature's number of scalar states, and their mean variance."""
    _, variances, dims = pool.scalars()
    counts = np.bincount(dims)
    totals = np.bincount(dims, variances)
    lines = ["feature\tstates\tmean_variance"]
    for feature, (count, total) in enumerate(zip(counts, totals, strict=True), 1):
        lines.append(f"{feature}\t{count}\t{total / count:.6g}")
    return lines
