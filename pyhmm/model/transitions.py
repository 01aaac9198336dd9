"""Topologies, their transition probabilities, and the ids that alignments are made of."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, offsets_of, rows_of
from pyhmm.formats.kaldi.topology import Topologies, Topology
from pyhmm.model.context import ContextMap


@dataclass(frozen=True)
class Scales:
    """Kaldi's weights on log probabilities: of where a path goes, and of how long it stays."""

    transition: float = 1.0
    self_loop: float = 0.1


class Slot(IntEnum):
    """The columns of `Transitions.slots`."""

    PHONE = 0
    NODE = 1
    STATE = 2


@dataclass(frozen=True)
class Transitions:
    """A slot is an emitting node of a phone's topology with one of the states that can fill it.

    Kaldi calls it a transition-state. Each arc out of each slot has a probability and a transition
    id, numbered from 1 as Kaldi does. The tables named `..._of` are by id, with an unused entry 0.
    In alignments a node's self-loops follow the arc that leaves it, which is Kaldi's "reordered"
    form.
    """

    topologies: Topologies
    slots: Ints  # (N, 3) phone, node, state; sorted
    log_probs: Floats  # by id

    @classmethod
    def initial(cls, topologies: Topologies, context: ContextMap) -> "Transitions":
        """Every slot that the context map can give, with the topology's probabilities."""
        slots = [
            (phone, node, state)
            for phone, topology in topologies.items()
            for node, place in enumerate(topology)
            if place.pdf_class >= 0
            for state in context.reach(phone, place.pdf_class)[0]
        ]
        return cls.with_topologies(topologies, np.array(sorted(slots), np.int64))

    @classmethod
    def with_topologies(cls, topologies: Topologies, slots: Ints) -> "Transitions":
        bare = cls(topologies, slots, np.zeros(0))
        return replace(bare, log_probs=np.log([probability for _, probability in bare._arcs]))

    @property
    def num_ids(self) -> int:
        return int(self.first_ids[-1]) - 1

    def phones_by_topology(self) -> dict[Topology, list[int]]:
        groups: dict[Topology, list[int]] = {}
        for phone, topology in self.topologies.items():
            groups.setdefault(topology, []).append(phone)
        return groups

    @cached_property
    def _arcs(self) -> list[tuple[int, float]]:
        """By id, the target node and the topology's probability."""
        nodes = (self.topologies[phone][node] for phone, node, _ in self.slots.tolist())
        return [(-1, 1.0), *(arc for node in nodes for arc in node.arcs)]

    @cached_property
    def first_ids(self) -> Ints:
        """(N + 1,) the id of each slot's first arc."""
        places = self.slots[:, [Slot.PHONE, Slot.NODE]].tolist()
        return 1 + offsets_of([len(self.topologies[phone][node].arcs) for phone, node in places])

    @cached_property
    def slot_of(self) -> Ints:
        return np.concatenate([[0], rows_of(self.first_ids)])

    @cached_property
    def phone_of(self) -> Ints:
        return self._by_id(self.slots[:, Slot.PHONE])

    @cached_property
    def node_of(self) -> Ints:
        return self._by_id(self.slots[:, Slot.NODE])

    @cached_property
    def state_of(self) -> Ints:
        return self._by_id(self.slots[:, Slot.STATE])

    @cached_property
    def pdf_class_of(self) -> Ints:
        places = self.slots[:, [Slot.PHONE, Slot.NODE]].tolist()
        return self._by_id(np.array([self.topologies[p][node].pdf_class for p, node in places]))

    @cached_property
    def target_of(self) -> Ints:
        return np.array([target for target, _ in self._arcs])

    @cached_property
    def is_self_loop(self) -> Bools:
        return self.target_of == self.node_of

    @cached_property
    def ends_phone(self) -> Bools:
        """By id, whether the arc leads to its topology's final node."""
        lasts = np.array(
            [len(self.topologies[phone]) - 1 for phone in self.slots[:, Slot.PHONE].tolist()]
        )
        return self.target_of == self._by_id(lasts)

    @cached_property
    def self_loop_of(self) -> Ints:
        """By id, the id of the self-loop of the same slot, or 0."""
        loops = np.flatnonzero(self.is_self_loop)
        by_slot = np.zeros(len(self.slots), np.int64)
        by_slot[self.slot_of[loops]] = loops
        return self._by_id(by_slot)

    def states_in(self, phones: Collection[int]) -> Ints:
        """The state of each slot of these phones."""
        return self.slots[np.isin(self.slots[:, Slot.PHONE], list(phones)), Slot.STATE]

    def _by_id(self, by_slot: Ints) -> Ints:
        return np.concatenate([[0], by_slot[self.slot_of[1:]]]).astype(np.int32)

    def with_log_probs(self, log_probs: Floats) -> "Transitions":
        """New probabilities, keeping the tables that have been worked out."""
        updated = replace(self, log_probs=log_probs)
        vars(updated).update({**vars(self), "log_probs": log_probs})
        return updated

    def find_slots(self, phones: Ints, nodes: Ints, states: Ints) -> Ints:
        """The index of each slot, or -1 where the model has none such."""

        def code(phone: Ints, node: Ints, state: Ints) -> Ints:
            return (phone.astype(np.int64) << 44) + (node.astype(np.int64) << 28) + state

        known = code(*self.slots.T)
        wanted = code(phones, nodes, states)
        found = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
        return np.where(known[found] == wanted, found, -1)

    def costs(self, scales: Scales) -> Floats:
        """By id. With both scales 1 these are the negative log probabilities."""
        staying = np.where(self.self_loop_of > 0, np.exp(self.log_probs[self.self_loop_of]), 0)
        leaving = np.log(np.maximum(1 - staying, 1e-10))
        forward = scales.transition * (self.log_probs - leaving) + scales.self_loop * leaving
        costs = -np.where(self.is_self_loop, scales.self_loop * self.log_probs, forward)
        costs[0] = 0
        return costs.astype(np.float32)

    def entering(self, phones: Collection[int]) -> Bools:
        """By id, whether it can be the first of one of these phones."""
        firsts = {
            (phone, node) for phone in phones for node in _entry_nodes(self.topologies[phone])
        }
        is_first = np.array([(phone, node) in firsts for phone, node, _ in self.slots.tolist()])
        return (self._by_id(is_first) > 0) & ~self.is_self_loop

    def phone_segments(self, ids: Ints) -> tuple[Ints, Ints]:
        """An alignment's P phones, and the P + 1 frames at their edges."""
        moves = np.flatnonzero(~self.is_self_loop[ids])
        starts = moves[1:][self.ends_phone[ids[moves[:-1]]]]
        offsets = np.concatenate([[0], starts, [len(ids)]]) if len(ids) else np.zeros(1, np.int64)
        return self.phone_of[ids[offsets[:-1]]], offsets


def _entry_nodes(topology: Topology, node: int = 0) -> set[int]:
    if topology[node].pdf_class >= 0:
        return {node}
    return {entry for target, _ in topology[node].arcs for entry in _entry_nodes(topology, target)}
