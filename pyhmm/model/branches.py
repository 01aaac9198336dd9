"""Putting the units of several models side by side, phone by phone."""

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from pyhmm.arrays import Ints, offsets_of, ranges
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.topology import NON_EMITTING, Topology, TopologyNode
from pyhmm.model.context import NO_ANSWER, ContextMap, Key, MapBuilder
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.kaldi import table_width
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Transitions

_Twins = dict[tuple[int, int], Model]  # by the id of the original, and the number of the copy


@dataclass(frozen=True)
class Branch:
    """A phone's unit in one model, as one way through that phone in another."""

    model: Model
    shape: Topology | None = None  # over the same pdf classes, in place of the model's topology
    weight: float = 1.0
    untied: bool = False  # nodes that repeat a pdf class get copies of its states


@dataclass(frozen=True)
class _Layout:
    topology: Topology
    classes: list[tuple[Model, int]]  # where each pdf class comes from
    trained: dict[int, tuple[Model, int]]  # nodes that keep their transition probabilities


def in_parallel(branches: Mapping[int, Sequence[Branch]]) -> Model:
    """A model of just these phones. Its sources have one front end, and one scene or the same."""
    twins: _Twins = {}
    layouts = {phone: _lay_out(phone, ways, twins) for phone, ways in branches.items()}
    topologies = {phone: layout.topology for phone, layout in layouts.items()}
    models = {id(model): model for layout in layouts.values() for model, _ in layout.classes}
    widths = (model.context.children.shape[1] for model in models.values())
    copier = _Copier(MapBuilder(max(table_width(topologies), *widths)))
    by_phone = np.full(max(branches) + 1, NO_ANSWER)
    for phone, layout in layouts.items():
        by_class = [copier.copy(model, phone, pdf_class) for model, pdf_class in layout.classes]
        by_phone[phone] = copier.builder.add(Key.PDF_CLASS, np.array(by_class))
    context = copier.builder.finish(by_phone)
    owners, origins = np.array(list(copier.numbers)).T
    pool, states = _gather(models, owners, origins)
    return replace(
        next(iter(models.values())),
        gaussians=pool,
        states=states,
        transitions=_with_trained(Transitions.initial(topologies, context), layouts, origins),
        context=context,
        transition_scale=min(model.transition_scale for model in models.values()),
        self_loop_scale=max(model.self_loop_scale for model in models.values()),
    )


def _lay_out(phone: int, branches: Sequence[Branch], twins: _Twins) -> _Layout:
    shapes = [b.shape or b.model.transitions.topologies[phone] for b in branches]
    several = len(branches) > 1
    merged = [several and _only_chooses(shape) for shape in shapes]  # into the new entry node
    last = several + sum(len(shape) - 1 for shape in shapes) - sum(merged)
    nodes: list[TopologyNode] = []
    entries: list[tuple[int, float]] = []
    classes: dict[tuple[int, int, int], int] = {}  # by branch, its pdf class and the repeat
    trained = {}
    for rank, (branch, shape, first) in enumerate(zip(branches, shapes, merged, strict=True)):
        base = several + len(nodes) - first
        places = [*range(base, base + len(shape) - 1), last]
        ways_in = shape[0].arcs if first else ((0, 1.0),)
        entries += [(places[target], branch.weight * share) for target, share in ways_in]
        repeats: Counter[int] = Counter()
        for number in range(first, len(shape) - 1):
            pdf_class = shape[number].pdf_class
            if pdf_class >= 0:
                key = (rank, pdf_class, repeats[pdf_class])
                repeats[pdf_class] += branch.untied
                pdf_class = classes.setdefault(key, len(classes))
                if branch.shape is None:
                    trained[places[number]] = (branch.model, number)
            nodes.append(
                TopologyNode(pdf_class, tuple((places[t], p) for t, p in shape[number].arcs))
            )
    entry = [TopologyNode(NON_EMITTING, tuple(entries))] * several
    sources = [
        (_twin(branches[rank].model, repeat, twins), pdf_class)
        for rank, pdf_class, repeat in classes
    ]
    return _Layout((*entry, *nodes, TopologyNode(NON_EMITTING, ())), sources, trained)


def _twin(model: Model, repeat: int, twins: _Twins) -> Model:
    """An equal model that is another object, so that its states are gathered apart."""
    return twins.setdefault((id(model), repeat), copy(model)) if repeat else model


def _only_chooses(shape: Topology) -> bool:
    returns = any(target == 0 for node in shape for target, _ in node.arcs)
    return shape[0].pdf_class < 0 and not returns


class _Copier:
    """Copies what a context map asks about the neighbours, and numbers the states that it meets."""

    def __init__(self, builder: MapBuilder) -> None:
        self.builder = builder
        self.numbers: dict[tuple[int, int], int] = {}  # by the model's id and its state

    def copy(self, model: Model, phone: int, pdf_class: int) -> int:
        context = model.context
        given = {Key.PHONE: phone, Key.PDF_CLASS: pdf_class}
        copies: dict[int, int] = {NO_ANSWER: NO_ANSWER}
        pending = [0]
        while pending:  # not recursive, since an imported tree can be very deep
            node = pending.pop()
            if node in copies:
                continue
            if node < 0:
                copies[node] = ~self.numbers.setdefault((id(model), ~node), len(self.numbers))
                continue
            row = _children(context, node, given)
            if waiting := [child for child in dict.fromkeys(row) if child not in copies]:
                pending += [node, *waiting]
            else:
                children = np.array([copies[child] for child in row])
                copies[node] = self.builder.add(Key(context.keys[node]), children)
        return copies[0]


def _children(context: ContextMap, node: int, given: Mapping[Key, int]) -> list[int]:
    key = Key(context.keys[node])
    row = context.children[node]
    return [int(row[given[key]])] if key in given else row.tolist()


def _gather(models: Mapping[int, Model], owners: Ints, origins: Ints) -> tuple[Gaussians, States]:
    """New state n is state `origins[n]` of the model whose id is `owners[n]`."""
    scenes = max((model.states for model in models.values()), key=lambda s: s.num_scenes)
    transforms = (model.states.transforms for model in models.values())
    if len({None if each is None else each.tobytes() for each in transforms}) > 1:
        cure = "combine the models first, and train scenes on the result"
        raise InputError(f"the models' scenes transform the features differently; {cure}")
    parts = []
    places = []
    for key, model in models.items():
        places.append(np.flatnonzero(owners == key))
        chosen = replace(model, states=model.states.select(origins[places[-1]]))
        parts.append(chosen.without_unused_gaussians())
    bases = offsets_of([len(part.gaussians) for part in parts])
    count = scenes.num_scenes
    joined = replace(
        scenes,
        offsets=offsets_of(np.concatenate([part.states.sizes for part in parts])),
        gaussians=np.concatenate([p.states.gaussians + bases[n] for n, p in enumerate(parts)]),
        weights=np.hstack([_in_every_scene(part.states.weights, count) for part in parts]),
        tied_to=np.hstack([_in_every_scene(part.states.tied_to, count) for part in parts]),
    )
    pool = Gaussians.joined([part.gaussians for part in parts])
    return pool, joined.select(np.argsort(np.concatenate(places)))


def _in_every_scene(table: np.ndarray, scenes: int) -> np.ndarray:
    return np.broadcast_to(table, (scenes, table.shape[1]))


def _with_trained(fresh: Transitions, layouts: Mapping[int, _Layout], origins: Ints) -> Transitions:
    log_probs = fresh.log_probs.copy()
    by_source: dict[int, tuple[Transitions, list[tuple[int, int, int, int]]]] = {}
    for slot, (phone, node, state) in enumerate(fresh.slots.tolist()):
        if node in layouts[phone].trained:
            model, old = layouts[phone].trained[node]
            rows = by_source.setdefault(id(model), (model.transitions, []))[1]
            rows.append((slot, phone, old, origins[state]))
    for source, rows in by_source.values():
        slots, *places = np.array(rows).T
        sizes = np.diff(fresh.first_ids)[slots]
        found = source.find_slots(*places)
        known = found >= 0  # a tree may reach a state that no real context gives the phone
        targets = ranges(fresh.first_ids[slots[known]], sizes[known])
        log_probs[targets] = source.log_probs[ranges(source.first_ids[found[known]], sizes[known])]
    return fresh.with_log_probs(log_probs)
