"""The steps from base features to final ones. Features are (T, D) and float32 throughout."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.errors import InputError

MAX_REACH = 100  # frames to either side
_VARIANCE_FLOOR = 1e-20


def cmvn_stats(features: Floats) -> Floats:
    """Kaldi's (2, D + 1) statistics: the sums and the count, then the sums of squares and 0."""
    values = features.astype(np.float64)
    stats = np.zeros((2, values.shape[1] + 1))
    stats[0, :-1] = np.ones(len(values)) @ values
    stats[1, :-1] = np.einsum("td,td->d", values, values)
    stats[0, -1] = len(values)
    return stats


@dataclass(frozen=True)
class Cmvn:
    norm_means: bool = True
    norm_vars: bool = False

    def __post_init__(self) -> None:
        if self.norm_vars and not self.norm_means:
            raise InputError("--norm-vars needs the means normalised; add --norm-means=true")

    def apply(self, features: Floats, stats: Floats) -> Floats:
        if not self.norm_means:
            return features
        moments = stats[:, :-1] / stats[0, -1]
        centred = features - moments[0].astype(np.float32)
        if self.norm_vars:
            variance = np.maximum(moments[1] - moments[0] ** 2, _VARIANCE_FLOOR)
            centred *= (variance**-0.5).astype(np.float32)
        return centred


@dataclass(frozen=True)
class Deltas:
    """Kaldi's deltas: each order is one filter over the static features."""

    kind: ClassVar[str] = "deltas"

    delta_order: int = 2
    delta_window: int = 2

    def __post_init__(self) -> None:
        order = self.delta_order
        window = self.delta_window
        if order < 0 or window < 1 or order * window > MAX_REACH:
            cure = f"give an order from 0 and a window from 1, their product at most {MAX_REACH}"
            raise InputError(f"--delta-order or --delta-window is out of range; {cure}")

    @property
    def blocks(self) -> int:
        return self.delta_order + 1

    def output_dim(self, dim: int) -> int:
        return dim * self.blocks

    def apply(self, features: Floats) -> Floats:
        reach = self.delta_order * self.delta_window
        return (self._filters @ neighbours(features, reach, reach)).reshape(len(features), -1)

    @cached_property
    def _filters(self) -> Floats:
        ramp = np.arange(-self.delta_window, self.delta_window + 1)
        filters = np.zeros((self.blocks, 2 * self.delta_order * self.delta_window + 1))
        filters[0, filters.shape[1] // 2] = 1
        for order in range(self.delta_order):
            filters[order + 1] = np.convolve(filters[order], ramp / (ramp @ ramp), "same")
        return filters.astype(np.float32)


@dataclass(frozen=True)
class Splice:
    kind: ClassVar[str] = "splice"

    left_context: int = 4
    right_context: int = 4

    def __post_init__(self) -> None:
        if not (0 <= self.left_context <= MAX_REACH and 0 <= self.right_context <= MAX_REACH):
            raise InputError(f"the context to splice is out of range; give 0 to {MAX_REACH}")

    def output_dim(self, dim: int) -> int:
        return dim * (self.left_context + 1 + self.right_context)

    def apply(self, features: Floats) -> Floats:
        windows = neighbours(features, self.left_context, self.right_context)
        return windows.copy().reshape(len(features), -1)


def apply_transform(features: Floats, matrix: Floats) -> Floats:
    """`matrix` is (D', D), or (D', D + 1) with an offset in its last column."""
    dim = features.shape[1]
    result = features @ matrix[:, :dim].T
    if matrix.shape[1] > dim:
        result += matrix[:, dim]
    return result


def neighbours(features: Floats, left: int, right: int) -> Floats:
    """A (T, left + 1 + right, D) view of each frame's neighbours, the end frames repeated."""
    frames, dim = features.shape
    padded = features.take(np.arange(-left, frames + right), axis=0, mode="clip")
    row, cell = padded.strides
    return np.ndarray((frames, left + 1 + right, dim), padded.dtype, padded, 0, (row, row, cell))
