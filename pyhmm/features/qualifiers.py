"""HTK's way from stored features to final ones: differences, _Z and _N."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.features.transforms import MAX_REACH, neighbours
from pyhmm.formats.htk.kinds import ParameterKind

WINDOWS = {"DELTAWINDOW": "delta_window", "ACCWINDOW": "acc_window", "THIRDWINDOW": "third_window"}
_NEEDS = (("A", "D"), ("T", "A"), ("N", "D"), ("N", "E0"))


@dataclass(frozen=True)
class Qualifiers:
    """Converts features of one parameter kind to another, computing only what they lack."""

    kind: ClassVar[str] = "qualifiers"

    source_kind: str = "USER"
    target_kind: str = "USER"
    delta_window: int = 2
    acc_window: int = 2
    third_window: int = 2
    simple_diffs: bool = False

    def __post_init__(self) -> None:
        source = self.source
        target = self.target
        if "V" in target or target.base in ("WAVEFORM", "DISCRETE", "ANON"):
            raise InputError(f"{target} is not supported; give a kind like MFCC_0_D_A_Z")
        for letter, needed in _NEEDS:
            if letter in target and not target.qualifiers & set(needed):
                raise InputError(f"{target} is not a valid kind; add _{' or _'.join(needed)}")
        for name, field in WINDOWS.items():
            if not 1 <= getattr(self, field) <= MAX_REACH:
                raise InputError(f"{name} is out of range; give 1 to {MAX_REACH}")
        lost = ("Z" in source and "Z" not in target) or ("N" in source and source != target)
        lacking = target.static.qualifiers - source.qualifiers
        if source.base != target.base or lost or lacking:
            problem = f"{source} features cannot be turned into {target}"
            raise InputError(f"{problem}; make them as {target.static}")

    @property
    def source(self) -> ParameterKind:
        return ParameterKind.parse(self.source_kind)

    @property
    def target(self) -> ParameterKind:
        return ParameterKind.parse(self.target_kind)

    def from_kind(self, stored: ParameterKind) -> "Qualifiers":
        """For features stored as that kind. USER takes any other kind as its static block."""
        if self.target.base == "USER" and stored.base != "USER":
            stored = self.target.static
        return replace(self, source_kind=str(stored))

    def output_dim(self, dim: int) -> int | None:
        width = self.source.width(dim)
        return None if width is None else self.target.dim(len(self._columns(width)))

    def apply(self, features: Floats) -> Floats:
        source = self.source
        target = self.target
        if source == target:
            return features
        stored = features.reshape(len(features), source.blocks, -1)
        columns = self._columns(stored.shape[2])
        blocks = [stored[:, order, columns] for order in range(min(source.blocks, target.blocks))]
        windows = (self.delta_window, self.acc_window, self.third_window)
        while len(blocks) < target.blocks:
            blocks.append(self._differences(blocks[-1], windows[len(blocks) - 1]))
        if "Z" in target and "Z" not in source:
            centred = blocks[0][:, : len(columns) - ("E" in target)]  # energy keeps its mean
            centred -= centred.mean(axis=0, dtype=np.float64).astype(np.float32)
        if "N" in target:
            blocks[0] = blocks[0][:, :-1]
        return np.ascontiguousarray(np.concatenate(blocks, axis=1))

    def _columns(self, width: int) -> list[int]:
        """Those to keep of a stored block, which ends with C0 and then energy if it has them."""
        extras = [letter for letter in "0E" if letter in self.source]
        plain = width - len(extras)
        return [*range(plain), *(i for i, x in enumerate(extras, plain) if x in self.target)]

    def _differences(self, block: Floats, window: int) -> Floats:
        """Unlike Kaldi, HTK repeats the end frames of each order in turn."""
        near = neighbours(block, window, window)
        steps = [window] if self.simple_diffs else range(1, window + 1)
        total = np.zeros_like(block)
        for step in steps:
            total += step * (near[:, window + step] - near[:, window - step])
        return total / (2 * sum(step**2 for step in steps))
