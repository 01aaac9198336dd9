"""States: mixtures over the Gaussian pool, with weights and a transform for each scene."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32, offsets_of, ranges, rows_of


def is_scene_name(name: str) -> bool:
    """Names become folders in exports, and fields of utt2scene."""
    return re.fullmatch(r"\w[\w.+-]{0,199}", name) is not None


@dataclass(frozen=True)
class Codebooks:
    """The distinct lists of Gaussians. States with the same list are scored and grown together."""

    of_state: Ints  # (S,)
    offsets: Ints  # (B + 1,)
    gaussians: Ints  # the lists, end to end

    def __len__(self) -> int:
        return len(self.offsets) - 1


@dataclass(frozen=True)
class States:
    """A state with no Gaussians emits nothing: it closes a path that a context does not use."""

    offsets: Ints  # (S + 1,) state s has the components offsets[s]:offsets[s + 1]
    gaussians: Ints  # (M,) each component's place in the pool
    weights: Floats  # (K, M) by scene
    tied_to: Ints  # (K, S) the lowest scene whose weights this scene shares in this state
    scene_priors: Floats  # (K,)
    scene_names: tuple[str, ...]
    # (K, D, D + 1) each scene's [A b]. Its density of a frame o is |A| times the mixture's of
    # A o + b. Covariances are then diagonal.
    transforms: Floats | None = None

    @classmethod
    def single_scene(cls, offsets: Ints, gaussians: Ints, weights: Floats) -> "States":
        tied_to = np.zeros((1, len(offsets) - 1), np.int64)
        return cls(
            offsets=offsets,
            gaussians=gaussians,
            weights=weights[None],
            tied_to=tied_to,
            scene_priors=np.ones(1),
            scene_names=("all",),
        )

    @classmethod
    def one_gaussian_each(cls, count: int) -> "States":
        return cls.single_scene(np.arange(count + 1), np.arange(count), np.ones(count))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def num_scenes(self) -> int:
        return len(self.weights)

    @property
    def sizes(self) -> Ints:
        """(S,) components."""
        return np.diff(self.offsets)

    @property
    def substates_per_state(self) -> float:
        """Distinct weight vectors, on average."""
        return float((self.tied_to == np.arange(self.num_scenes)[:, None]).sum(axis=0).mean())

    @cached_property
    def owners(self) -> Ints:
        """(M,) the state of each component."""
        return rows_of(self.offsets)

    @cached_property
    def codebooks(self) -> Codebooks:
        if np.bincount(self.gaussians).max() == 1:
            return Codebooks(np.arange(len(self)), self.offsets, self.gaussians)
        lists = np.split(self.gaussians, self.offsets[1:-1])
        numbers: dict[bytes, int] = {}
        of_state = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in lists])
        firsts = np.unique(of_state, return_index=True)[1]
        sizes = self.sizes[firsts]
        members = self.gaussians[ranges(self.offsets[firsts], sizes)]
        return Codebooks(of_state, offsets_of(sizes), members)

    @cached_property
    def codebook_entries(self) -> Ints:
        """(M,) each component's place in `codebooks.gaussians`."""
        return ranges(self.codebooks.offsets[self.codebooks.of_state], self.sizes)

    @cached_property
    def log_jacobians(self) -> Floats:
        """(K,) log |A| of each scene's transform."""
        if self.transforms is None:
            return np.zeros(self.num_scenes)
        return np.linalg.slogdet(self.transforms[:, :, :-1])[1]

    def transformed(self, features: Floats, scene: int) -> Floats:
        """(T, D) frames as the Gaussians see them in a scene."""
        if self.transforms is None:
            return features
        transform = as_float32(self.transforms[scene])
        return features @ transform[:, :-1].T + transform[:, -1]

    def select(self, indices: Ints) -> "States":
        sizes = self.sizes[indices]
        components = ranges(self.offsets[indices], sizes)
        return replace(
            self,
            offsets=offsets_of(sizes),
            gaussians=self.gaussians[components],
            weights=self.weights[:, components],
            tied_to=self.tied_to[:, indices],
        )

    def with_empty_state(self) -> "States":
        tied_to = np.pad(self.tied_to, ((0, 0), (0, 1)))
        return replace(self, offsets=np.append(self.offsets, self.offsets[-1]), tied_to=tied_to)

    def in_scene(self, scene: int) -> "States":
        alone = States.single_scene(self.offsets, self.gaussians, self.weights[scene])
        transforms = None if self.transforms is None else self.transforms[[scene]]
        return replace(alone, scene_names=(self.scene_names[scene],), transforms=transforms)

    def pooled(self) -> "States":
        """The scenes' weights and transforms averaged by their priors."""
        if self.num_scenes == 1:
            return self
        pooled = States.single_scene(self.offsets, self.gaussians, self.scene_priors @ self.weights)
        if self.transforms is None:
            return pooled
        return replace(pooled, transforms=np.tensordot(self.scene_priors[None], self.transforms, 1))

    def with_scenes(self, names: tuple[str, ...]) -> "States":
        """Untied and equally likely, each with the pooled weights and transform."""
        count = len(names)
        pooled = self.pooled()
        return replace(
            self,
            weights=pooled.weights.repeat(count, axis=0),
            transforms=None if pooled.transforms is None else pooled.transforms.repeat(count, 0),
            tied_to=np.arange(count)[:, None].repeat(len(self), axis=1),
            scene_priors=np.full(count, 1 / count),
            scene_names=names,
        )

    def sum_by_state(self, values: Floats) -> Floats:
        """(K, M) values of components to (K, S) sums."""
        return np.array([np.bincount(self.owners, row, len(self)) for row in values])

    def normalised(self, weights: Floats) -> Floats:
        """(K, M) weights scaled to sum to one in each state and scene."""
        return weights / self.sum_by_state(weights)[:, self.owners]
