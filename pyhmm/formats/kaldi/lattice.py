"""Kaldi's lattices, compact (an arc a word) and plain (an arc a frame), in binary and text."""

import re
from dataclasses import replace

import numpy as np

from pyhmm.arrays import Ints, offsets_of, ranges, rows_of
from pyhmm.formats.kaldi.fst import FST_MAGIC, header_bytes, read_header
from pyhmm.formats.kaldi.stream import Reader
from pyhmm.formats.lattice import Lattice
from pyhmm.formats.lattice_arcs import EMPTY, CycleError, join_chains, take_arcs, tidy

_COMPACT = "compactlattice44"
_PLAIN = "lattice4"
_INFINITY = np.float32(np.inf).view(np.int32)
_END_OF_KEY = re.compile(rb"[ \t\r]*\n")
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n")


def read_lattice(reader: Reader) -> Lattice:
    """One lattice in any of the four forms, sorted, and without states that lead nowhere."""
    binary = reader.data[reader.position : reader.position + 1] == FST_MAGIC[:1]
    loose, start, compact = (_read_binary if binary else _read_text)(reader)
    if start < 0 or loose.num_states == 0:
        return EMPTY
    lowest = min(ids.min(initial=0) for ids in (loose.words, loose.targets))
    if lowest < 0 or loose.alignments.min(initial=1) < 1 or start >= loose.num_states:
        raise reader.error("the lattice has a label or a state out of range")
    if not np.isfinite(loose.graph_costs).all() or not np.isfinite(loose.acoustic_costs).all():
        costs = np.stack([loose.graph_costs, loose.acoustic_costs])
        if not (costs > -np.inf).all():
            raise reader.error("the lattice has a cost that is not a number")
        loose = take_arcs(loose, np.flatnonzero(np.isfinite(costs).all(axis=0)))
    try:
        lattice = tidy(loose, start)
    except CycleError:
        raise reader.error("the lattice has a cycle", "only acyclic lattices can be used") from None
    return lattice if compact else join_chains(lattice)


def encode_lattice(lattice: Lattice, binary: bool) -> bytes:
    """The compact form, as it follows a key in an archive."""
    return (_encode_binary if binary else _encode_text)(_one_final_each(lattice), True)


def encode_plain_lattice(lattice: Lattice, binary: bool) -> bytes:
    plain = _one_final_each(_one_frame_an_arc(lattice), frames_allowed=False)
    return (_encode_binary if binary else _encode_text)(plain, False)


def _read_binary(reader: Reader) -> tuple[Lattice, int, bool]:
    header = read_header(reader)
    if header.container != "vector" or header.arc_type not in (_COMPACT, _PLAIN):
        kind = f"a {header.container} FST with {header.arc_type} arcs is not a lattice"
        raise reader.error(kind, "give the lattices that a decoder wrote")
    compact = header.arc_type == _COMPACT
    end = header.num_states
    positions, counts, size = _find_weights(reader, end, compact)
    cells = reader.array("<i4", size)
    weights = np.array(positions, np.int64)
    offsets = offsets_of(np.array(counts, np.int64) + 1)
    is_arc = np.ones(len(weights), bool)
    is_arc[offsets[:-1]] = False
    sources = rows_of(offsets)
    kept = np.lexsort((~is_arc, sources))  # a final weight follows the arcs, as in text
    kept = kept[(is_arc | (cells[weights] != _INFINITY))[kept]]
    weights = weights[kept]
    is_arc = is_arc[kept]
    if compact:
        sizes = cells[weights + 2]
        targets = cells[weights + 3 + sizes]
        alignments = cells[ranges(weights + 3, sizes)]
    else:
        sizes = is_arc & (cells[weights - 2] != 0)
        targets = cells[weights + 2]
        alignments = cells[weights[sizes] - 2]
    if (targets[is_arc] >= end).any():
        raise reader.error("the lattice has a state out of range")
    loose = Lattice(
        num_states=end,
        sources=sources[kept],
        targets=np.where(is_arc, targets, end),
        words=cells[weights - 1] * is_arc,
        graph_costs=cells[weights].view("<f4"),
        acoustic_costs=cells[weights + 1].view("<f4"),
        alignment_offsets=offsets_of(sizes),
        alignments=alignments,
    )
    return loose, header.start, compact


def _find_weights(reader: Reader, states: int, compact: bool) -> tuple[list[int], list[int], int]:
    """Where each final and arc weight starts, each state's arc count, and the size, in 4 bytes.

    A state is a weight and a 64-bit count. An arc is two labels, a weight and a target.
    A weight is two costs, and in the compact form a counted string of transition ids.
    """
    positions: list[int] = []
    counts: list[int] = []
    size = (len(reader.data) - reader.position) // 4
    at = 0
    # Counts are read unsigned, so that a damaged one runs off the end instead of going back.
    with memoryview(reader.data)[reader.position :][: 4 * size].cast("I") as cells:
        try:
            for _ in range(states):
                positions.append(at)
                at += 3 + cells[at + 2] if compact else 2
                counts.append(cells[at])
                at += 2
                for _ in range(min(counts[-1], size - at + 1)):
                    positions.append(at + 2)
                    at += 6 + cells[at + 4] if compact else 5
        except IndexError:
            at = size + 1
    if at > size or states < 0:
        raise reader.error("the lattice is truncated or damaged")
    return positions, counts, at


def _read_text(reader: Reader) -> tuple[Lattice, int, bool]:
    key_line = _END_OF_KEY.match(reader.data, reader.position)
    if reader.binary or key_line is None:
        raise reader.error("expected a lattice", "give the lattices that a decoder wrote")
    blank = _BLANK_LINE.search(reader.data, key_line.end() - 1)
    if blank is None:
        reader.position = len(reader.data)
        raise reader.error("the last lattice is truncated", "if it is whole, add a blank line")
    reader.position = key_line.end()
    rows = []
    try:
        for line in reader.data[reader.position : blank.start() + 1].splitlines(keepends=True):
            rows.append(_parse_line(line.split()))
            reader.position += len(line)
        result = _from_rows(rows) if rows else (EMPTY, -1, True)
    except (ValueError, OverflowError):
        raise reader.error("expected an arc or a final state of a lattice") from None
    reader.position = blank.end()
    return result


_Row = tuple[int, int, int, float, float, list[int], bool]


def _parse_line(fields: list[bytes]) -> _Row:
    """Source, target (-1 if final), word, two costs, transition ids, and whether it is plain."""
    has_weight = len(fields) > 1 and b"," in fields[-1]
    graph, acoustic, *rest = (fields.pop() if has_weight else b"0,0").split(b",", 2)
    ids = list(map(int, rest[0].split(b"_"))) if rest and rest[0] else []
    source, *labels = map(int, fields)
    if len(labels) not in (0, 2, 3) or min(labels, default=0) < 0 or source < 0:
        raise ValueError
    if len(labels) == 3 and labels[1]:
        ids = [labels[1]]
    target, word = (labels[0], labels[-1]) if labels else (-1, 0)
    return source, target, word, float(graph), float(acoustic), ids, len(labels) == 3


def _from_rows(rows: list[_Row]) -> tuple[Lattice, int, bool]:
    sources, targets, words, graph, acoustic, strings, plain = zip(*rows, strict=True)
    names, numbers = np.unique(np.array([-1, *sources, *targets], np.int32), return_inverse=True)
    states = ((numbers[1:] - 1) % len(names)).astype(np.int32)  # the target -1 becomes the last
    with np.errstate(over="ignore"):
        loose = Lattice(
            num_states=len(names) - 1,
            sources=states[: len(rows)],
            targets=states[len(rows) :],
            words=np.array(words, np.int32),
            graph_costs=np.array(graph, np.float32),
            acoustic_costs=np.array(acoustic, np.float32),
            alignment_offsets=offsets_of([len(ids) for ids in strings]),
            alignments=np.array([id_ for ids in strings for id_ in ids], np.int32),
        )
    return loose, int(states[0]), not any(plain)


def _one_frame_an_arc(lattice: Lattice) -> Lattice:
    """Each arc as a chain, the first of which has the word and the costs."""
    frames = np.diff(lattice.alignment_offsets)
    offsets = offsets_of(np.maximum(frames, 1))
    arcs = rows_of(offsets)
    is_first = np.arange(len(arcs)) == offsets[arcs]
    is_last = np.roll(is_first, -1)
    inner = lattice.num_states + np.arange(len(arcs), dtype=np.int32)
    end = lattice.num_states + len(arcs)
    targets = np.where(lattice.targets == lattice.num_states, end, lattice.targets)
    loose = Lattice(
        num_states=end,
        sources=np.where(is_first, lattice.sources[arcs], inner),
        targets=np.where(is_last, targets[arcs], inner + 1),
        words=lattice.words[arcs] * is_first,
        graph_costs=np.where(is_first, lattice.graph_costs[arcs], 0),
        acoustic_costs=np.where(is_first, lattice.acoustic_costs[arcs], 0),
        alignment_offsets=offsets_of(np.minimum(frames, 1)[arcs]),
        alignments=lattice.alignments,
    )
    return tidy(loose)


def _one_final_each(lattice: Lattice, frames_allowed: bool = True) -> Lattice:
    """If the arcs to the end cannot all be final weights, make the end a state of its own."""
    end = lattice.num_states
    finals = np.flatnonzero(lattice.targets == end)
    sizes = lattice.alignment_offsets[finals + 1] - lattice.alignment_offsets[finals]
    single = np.diff(lattice.sources[finals]).all() and not lattice.words[finals].any()
    if single and (frames_allowed or not sizes.any()):
        return lattice
    return replace(
        lattice,
        num_states=end + 1,
        sources=np.append(lattice.sources, end),
        targets=np.append(lattice.targets, end + 1),
        words=np.append(lattice.words, 0),
        graph_costs=np.append(lattice.graph_costs, 0),
        acoustic_costs=np.append(lattice.acoustic_costs, 0),
        alignment_offsets=np.append(lattice.alignment_offsets, len(lattice.alignments)),
    )


def _frame_labels(plain: Lattice) -> Ints:
    labels = np.zeros(len(plain.words), np.int32)
    labels[np.diff(plain.alignment_offsets) > 0] = plain.alignments
    return labels


def _encode_binary(lattice: Lattice, compact: bool) -> bytes:
    end = lattice.num_states
    sources = lattice.sources
    is_arc = lattice.targets != end
    arcs = np.flatnonzero(is_arc)
    finals = np.flatnonzero(~is_arc)
    sizes = np.diff(lattice.alignment_offsets) * compact
    counts = np.bincount(sources[arcs], minlength=end)
    state_sizes = np.full(end, 4 + compact)
    state_sizes[sources[finals]] += sizes[finals]
    states_before = offsets_of(state_sizes)
    arcs_before = offsets_of(sizes[arcs] + 5 + compact)
    heads = states_before + arcs_before[offsets_of(counts)]
    weights = heads[sources]
    weights[arcs] = states_before[sources[arcs] + 1] + arcs_before[:-1] + 2

    cells = np.zeros(heads[-1], "<i4")
    cells[heads[:-1]] = cells[heads[:-1] + 1] = _INFINITY
    cells[heads[:-1] + state_sizes - 2] = counts
    cells.view("<f4")[weights] = lattice.graph_costs
    cells.view("<f4")[weights + 1] = lattice.acoustic_costs
    cells[weights[arcs] - 2] = (lattice.words if compact else _frame_labels(lattice))[arcs]
    cells[weights[arcs] - 1] = lattice.words[arcs]
    cells[weights[arcs] + 2 + compact + sizes[arcs]] = lattice.targets[arcs]
    if compact:
        cells[weights + 2] = sizes
        cells[ranges(weights + 3, sizes)] = lattice.alignments
    return header_bytes(_COMPACT if compact else _PLAIN, 0 if end else -1, end) + cells.tobytes()


def _encode_text(lattice: Lattice, compact: bool) -> bytes:
    ids = list(map(str, lattice.alignments.tolist()))
    offsets = lattice.alignment_offsets.tolist()
    sources, targets, words = (
        values.tolist() for values in (lattice.sources, lattice.targets, lattice.words)
    )
    graph = lattice.graph_costs.tolist()
    acoustic = lattice.acoustic_costs.tolist()
    lines = [""]
    for arc in np.lexsort((lattice.targets == lattice.num_states, lattice.sources)).tolist():
        string = "_".join(ids[offsets[arc] : offsets[arc + 1]])
        weight = f"{graph[arc]:.7g},{acoustic[arc]:.7g}" + (f",{string}" if compact else "")
        label = words[arc] if compact else f"{string or 0}\t{words[arc]}"
        step = "" if targets[arc] == lattice.num_states else f"{targets[arc]}\t{label}\t"
        lines.append(f"{sources[arc]}\t{step}{weight}")
    return "\n".join([*lines, "\n"]).encode()
