"""A set of HTK models, whole and while it is being read."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of
from pyhmm.errors import InputError
from pyhmm.limits import check_cells

VARIANCE_FLOOR = "varFloor1"


@dataclass(frozen=True)
class Hmm:
    states: tuple[int, ...]  # the emitting ones, which HTK numbers from 2
    matrix: int


@dataclass(frozen=True, eq=False)
class HmmSet:
    """What the file shares through a macro has one index here; only shared means are copied."""

    parameter_kind: str
    means: Floats  # (G, D)
    covariances: Floats  # (C, D) variances or (C, D, D) covariances, not their inverses
    covariance_of: Ints  # (G,)
    state_offsets: Ints  # (S + 1,) into the next two
    state_gaussians: Ints  # (M,)
    weights: Floats  # (M,)
    matrices: tuple[Floats, ...]  # (n + 2, n + 2) probabilities, with the entry and exit states
    hmms: dict[str, Hmm]
    state_names: tuple[str, ...]  # "" for a state that is no macro
    variance_floor: Floats | None = None
    input_transform: Floats | None = None  # (D, D) that HTK applies to each frame; only written


@dataclass
class Macros:
    """Everything that the files so far have defined."""

    parameter_kind: str = ""
    dimension: int = 0
    default_num_states: int = 0
    named: dict[tuple[str, str], int] = field(default_factory=dict)  # ("~s", name) to an index
    mean_vectors: list[Floats] = field(default_factory=list)
    covariances: list[Floats] = field(default_factory=list)
    gaussians: list[tuple[int, int]] = field(default_factory=list)  # a mean and a covariance
    states: list[tuple[list[int], list[float]]] = field(default_factory=list)  # Gaussians, weights
    stream_weights: list[Floats] = field(default_factory=list)
    matrices: list[Floats] = field(default_factory=list)
    hmms: list[Hmm] = field(default_factory=list)

    def assemble(self, path: Path) -> HmmSet:
        """Gaussians and covariances that no state uses are left out."""
        if not self.hmms:
            cure = "give every file of the model, and check that none is truncated"
            raise InputError(f"no HMM (~h) is defined by the end of the file; {cure}", path)
        if not self.parameter_kind:
            cure = "give the file with the ~o options too (often called macros)"
            raise InputError(f"no parameter kind such as <MFCC_0_D_A> is declared; {cure}", path)
        members = np.concatenate([gaussians for gaussians, _ in self.states])
        used, state_gaussians = np.unique(members, return_inverse=True)
        mean_ids, covariance_ids = np.array(self.gaussians)[used].T
        kept, covariance_of = np.unique(covariance_ids, return_inverse=True)
        covariances = [self.covariances[index] for index in kept]
        check_cells(len(used) * self.dimension, "the means", path)
        if any(covariance.ndim == 2 for covariance in covariances):
            check_cells(len(kept) * self.dimension**2, "the covariances", path)
            covariances = [np.diag(each) if each.ndim == 1 else each for each in covariances]
        state_names = {index: name for (kind, name), index in self.named.items() if kind == "~s"}
        floor = self.named.get(("~v", VARIANCE_FLOOR))
        return HmmSet(
            parameter_kind=self.parameter_kind,
            means=np.array([self.mean_vectors[index] for index in mean_ids]),
            covariances=np.array(covariances),
            covariance_of=covariance_of,
            state_offsets=offsets_of([len(weights) for _, weights in self.states]),
            state_gaussians=state_gaussians,
            weights=np.concatenate([weights for _, weights in self.states]),
            matrices=tuple(self.matrices),
            hmms={name: self.hmms[i] for (kind, name), i in self.named.items() if kind == "~h"},
            state_names=tuple(state_names.get(index, "") for index in range(len(self.states))),
            variance_floor=None if floor is None else self.covariances[floor],
        )
