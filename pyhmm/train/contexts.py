"""Alignments seen as phones in context: their statistics, and their conversion to a new model."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pyhmm.arrays import Floats, Ints, distinct_rows, rows_of, sum_rows
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.topology import Topologies, Topology, outline
from pyhmm.model.context import Key
from pyhmm.model.model import Model
from pyhmm.model.transitions import Transitions
from pyhmm.train.alignment import Alignment
from pyhmm.train.moments import moments_by_group
from pyhmm.train.speech import Shard, TranscribedSpeech


@dataclass(frozen=True)
class Placement:
    """Where in which phone each of a shard's F aligned frames lies, whatever states are tied."""

    frames: Ints  # (F,)
    triphones: Ints  # (F, 3)
    nodes: Ints  # (F,)
    pdf_classes: Ints  # (F,)
    arcs: Ints  # (F,) rank among the node's arcs


@dataclass(frozen=True)
class ContextStatistics:
    """What a tree is grown from. An event is a pdf class of a triphone; E of them were seen."""

    events: Ints  # (E, 4) by Key
    moments: Floats  # (E, 1 + 2D)


def phone_tokens(ids: Ints, offsets: Ints, transitions: Transitions) -> tuple[Ints, Ints]:
    """A shard's N phones as (N, 3) triphones and N + 1 edges. Phone 0 is an unaligned utterance."""
    moves = np.flatnonzero(~transitions.is_self_loop[ids] & (ids > 0))
    edges = np.union1d(moves[1:][transitions.ends_phone[ids[moves[:-1]]]], offsets)
    phones = transitions.phone_of[ids[edges[:-1]]]
    is_edge = np.isin(edges, offsets)
    left = np.where(is_edge[:-1], 0, np.roll(phones, 1))
    right = np.where(is_edge[1:], 0, np.roll(phones, -1))
    return np.column_stack([left, phones, right]), edges


def place(
    ids: Ints, offsets: Ints, source: Transitions, topologies: Topologies, evenly: Collection[int]
) -> Placement:
    """Phones in `evenly`, or of a new shape, are spread over their topology, keeping their edges.

    An utterance is dropped if one of them is too short or too long for its new shape.
    """
    triphones, edges = phone_tokens(ids, offsets, source)
    ranks = ids - source.first_ids[source.slot_of[ids]]
    steps = np.column_stack([source.node_of[ids], source.pdf_class_of[ids], ranks])  # as even_path
    changed = [p for p, new in topologies.items() if outline(new) != outline(source.topologies[p])]
    kept = ids > 0
    utterance_of = rows_of(offsets)
    paths: dict[tuple[int, int], Ints | None] = {}
    for token in np.flatnonzero(np.isin(triphones[:, Key.PHONE], [*changed, *evenly])):
        first, end = edges[token : token + 2]
        phone = int(triphones[token, Key.PHONE])
        length = int(end - first)
        if (phone, length) not in paths:
            paths[phone, length] = even_path(topologies[phone], length)
        if (path := paths[phone, length]) is None:
            utterance = utterance_of[first]
            kept[offsets[utterance] : offsets[utterance + 1]] = False
        else:
            steps[first:end] = path
    frames = np.flatnonzero(kept)
    nodes, pdf_classes, arcs = steps[frames].T
    return Placement(
        frames=frames,
        triphones=triphones[rows_of(edges)[frames]],
        nodes=nodes,
        pdf_classes=pdf_classes,
        arcs=arcs,
    )


@lru_cache(1 << 12)
def even_path(topology: Topology, frames: int) -> Ints | None:
    """(frames, 3) node, pdf class and arc, along the longest forward route that fits."""
    last = len(topology) - 1
    # By node and by length, the emitting nodes and their arcs on one way from there to the end.
    routes: dict[int, dict[int, list[tuple[int, int]]]] = {last: {0: []}}
    for node in reversed(range(last)):
        routes[node] = {}
        for rank, (target, _) in enumerate(topology[node].arcs):
            if target <= node:
                continue
            step = [(node, rank)] if topology[node].pdf_class >= 0 else []
            for rest in routes[target].values():
                routes[node].setdefault(len(step + rest), step + rest)
    fitting = [length for length in routes[0] if length <= frames]
    route = routes[0][max(fitting)] if fitting else []
    loops = {
        node: rank
        for node, _ in route
        for rank, (target, _) in enumerate(topology[node].arcs)
        if target == node
    }
    spare = frames - len(route)  # to share among the self-loops
    loops_left = len(loops)
    rows = []
    for node, rank in route:
        rows.append((node, topology[node].pdf_class, rank))
        if node in loops:
            extra = spare // loops_left
            rows += [(node, topology[node].pdf_class, loops[node])] * extra
            spare -= extra
            loops_left -= 1
    return np.array(rows) if len(rows) == frames else None


def context_statistics(
    speech: TranscribedSpeech,
    alignment: Alignment,
    source: Transitions,
    evenly: Collection[int] = (),
) -> ContextStatistics:
    """For the topologies of the lang directory. Context-independent phones get context 0."""
    parts = speech.run(_context_moments, alignment, source, list(evenly))
    events, moments = next(parts)
    for more_events, more_moments in parts:
        events, groups = distinct_rows(np.concatenate([events, more_events]))
        moments = sum_rows(np.concatenate([moments, more_moments]), groups, len(events))
    if not len(events):
        problem = "every utterance has an aligned phone that is too short for this topology"
        raise InputError(f"{problem}; train monophones with it first", speech.lang.path / "topo")
    return ContextStatistics(events=events, moments=moments)


def _context_moments(
    speech: TranscribedSpeech, alignment: Alignment, source: Transitions, evenly: Collection[int]
) -> Callable[[Shard], tuple[Ints, Floats]]:
    topologies = speech.lang.topologies
    fixed = speech.lang.context_independent

    def work(shard: Shard) -> tuple[Ints, Floats]:
        placed = place(alignment[shard.number], shard.offsets, source, topologies, evenly)
        events = np.column_stack([placed.triphones, placed.pdf_classes])
        is_fixed = np.isin(events[:, Key.PHONE], fixed)
        events[is_fixed, Key.LEFT] = events[is_fixed, Key.RIGHT] = 0
        groups = np.full(shard.num_frames, -1)
        events, groups[placed.frames] = distinct_rows(events)
        return events, moments_by_group(speech.features(shard), groups, len(events))

    return work


def convert(
    speech: TranscribedSpeech,
    alignment: Alignment,
    source: Transitions,
    model: Model,
    evenly: Collection[int] = (),
) -> Alignment:
    """The same phones at the same times, in the transition ids of `model`."""
    topologies = model.transitions.topologies

    def work(shard: Shard) -> Ints:
        placed = place(alignment[shard.number], shard.offsets, source, topologies, evenly)
        slots = model.slots_of(placed.triphones, placed.nodes, placed.pdf_classes)
        ids = np.zeros(shard.num_frames, np.int32)
        ids[placed.frames] = model.transitions.first_ids[slots] + placed.arcs
        return ids

    return list(speech.map(work))


def grouped_moments(speech: TranscribedSpeech, groups: list[Ints], count: int) -> Floats:
    """(count, 1 + 2D) from each shard's group of each frame. Negative groups are left out."""
    (moments,) = speech.total(_group_moments, groups, count)
    return moments


def _group_moments(
    speech: TranscribedSpeech, groups: list[Ints], count: int
) -> Callable[[Shard], tuple[Floats]]:
    return lambda shard: (moments_by_group(speech.features(shard), groups[shard.number], count),)
