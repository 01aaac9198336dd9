"""The acoustic model."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.formats.kaldi.topology import Topology
from pyhmm.model.context import ContextMap, Key
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.states import States
from pyhmm.model.transitions import Scales, Transitions


@dataclass(frozen=True)
class Model:
    """The unit of a phone in context is the phone's topology with a state in each emitting node.

    A topology may have any arcs, and non-emitting nodes give it several entries. Nodes that get an
    empty state drop out of the unit, so the units of one phone can differ in shape.
    """

    gaussians: Gaussians
    states: States
    transitions: Transitions
    context: ContextMap
    front_end: FrontEnd
    phones: Mapping[str, int]  # empty for a Kaldi model that came without its phones.txt
    transition_scale: float = 1.0  # what graphs and alignment use, unless they are told otherwise
    self_loop_scale: float = Scales.self_loop  # what graphs for recognition use, likewise

    def portable(
        self,
    ) -> tuple[
        Gaussians, States, Transitions, ContextMap, FrontEnd, Mapping[str, int], float, float
    ]:
        """Its fields. A message then holds it once, however many branches are of it."""
        return tuple(getattr(self, field.name) for field in fields(self))

    @property
    def dim(self) -> int:
        return self.gaussians.dim

    @property
    def scales(self) -> Scales:
        """Those that suit it in recognition."""
        return Scales(transition=self.transition_scale, self_loop=self.self_loop_scale)

    def slots_of(self, triphones: Ints, nodes: Ints, pdf_classes: Ints) -> Ints:
        """The slot at a node of each of (N, 3) triphones."""
        states = self.context.states_of(np.column_stack([triphones, pdf_classes]))
        slots = self.transitions.find_slots(triphones[:, Key.PHONE], nodes, states)
        if (slots < 0).any():
            names = {number: name for name, number in self.phones.items()}
            shown = " ".join(names.get(p, str(p)) for p in triphones[slots.argmin()].tolist())
            raise InputError(f"the model has no unit for {shown}; use the tree trained with it")
        return slots

    def unit_slots(self, triphones: Ints, topology: Topology) -> Ints:
        """(N, nodes) slots for triphones whose phones have this topology; -1 if non-emitting."""
        slots = np.full((len(triphones), len(topology)), -1)
        for number, node in enumerate(topology):
            if node.pdf_class >= 0:
                nodes = np.full(len(triphones), number)
                classes = np.full(len(triphones), node.pdf_class)
                slots[:, number] = self.slots_of(triphones, nodes, classes)
        return slots

    @property
    def num_states(self) -> int:
        """Those that emit."""
        return int(np.count_nonzero(self.states.sizes))

    def has_units_of(self, other: "Model") -> bool:
        """Whether alignments and graphs of one are valid for the other."""

        def tables(model: Model) -> tuple[np.ndarray, ...]:
            transitions = model.transitions
            context = model.context
            return transitions.slots, transitions.target_of, context.keys, context.children

        return all(map(np.array_equal, tables(self), tables(other)))

    def scene_number(self, name: str, path: Path, line: int | None = None) -> int:
        names = self.states.scene_names
        if name not in names:
            raise InputError(f'there is no scene "{name}"; use {" ".join(names)}', path, line)
        return names.index(name)

    def in_scene(self, scene: int) -> "Model":
        """A model of one scene, with that one's weights and transform."""
        return replace(self, states=self.states.in_scene(scene))

    def with_scenes(self, names: tuple[str, ...]) -> "Model":
        return replace(self, states=self.states.with_scenes(names))

    def with_transitions(self, transitions: Transitions) -> "Model":
        return replace(self, transitions=transitions)

    def pooled(self) -> "Model":
        """A model of one scene and no transform, with the scenes' weights averaged by their priors.

        The Gaussians are taken back through the average transform, which is approximate, since
        their covariances stay diagonal.
        """
        states = self.states.pooled()
        if states.transforms is None:
            return replace(self, states=states)
        inverse = np.linalg.inv(states.transforms[0, :, :-1])
        pool = Gaussians(
            means=(self.gaussians.means - states.transforms[0, :, -1]) @ inverse.T,
            covariances=self.gaussians.covariances @ inverse.T**2,
            covariance_of=self.gaussians.covariance_of,
        )
        return replace(self, gaussians=pool, states=replace(states, transforms=None))

    def with_scene_transforms(self, transforms: Floats | None) -> "Model":
        return replace(self, states=replace(self.states, transforms=transforms))

    def without_unused_gaussians(self) -> "Model":
        used, renumbered = np.unique(self.states.gaussians, return_inverse=True)
        states = replace(self.states, gaussians=renumbered)
        return replace(self, gaussians=self.gaussians.select(used), states=states)

    def check_phones(self, phones: Mapping[str, int], path: Path) -> None:
        """Refuse a phones.txt that numbers the phones otherwise than the model does."""
        for name, number in real_phones(phones).items():
            known = self.phones.get(name) == number if self.phones else True
            if not known or number not in self.transitions.topologies:
                problem = f'phone {number}, "{name}", is not the model\'s phone {number}'
                cure = "prepare the lang directory with the model's --phone-symbol-table"
                raise InputError(f"{problem}; {cure}", path)


def real_phones(symbols: Mapping[str, int]) -> dict[str, int]:
    """A phones.txt without its epsilon and its disambiguation symbols."""
    return {
        name: number
        for name, number in symbols.items()
        if number > 0 and not (name.startswith("#") and name[1:].isdecimal())
    }
