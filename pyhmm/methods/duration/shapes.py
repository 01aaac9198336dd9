"""Figure 3: the topologies of the paths, made from whatever topology the source model has."""

from collections.abc import Iterator
from graphlib import TopologicalSorter

from pyhmm.formats.kaldi.topology import NON_EMITTING, Topology, TopologyNode

PAPERS_TOPOLOGIES = ("T-1", "T-2", "T-3")  # three states; three with a skip; two
BOUNDED = "T-4"  # ours: the short path cannot outlast the threshold, and the long one must
TOPOLOGIES = (*PAPERS_TOPOLOGIES, BOUNDED)
_FINAL = TopologyNode(NON_EMITTING, ())
_SKIP = 0.2  # of the probability of moving on

_Chain = list[TopologyNode]  # its arcs count from the node that they leave: 0 is a self-loop


def short_shape(topology: Topology, name: str) -> Topology:
    """T-1, T-2 or T-3, over the first, middle and last pdf classes of a topology.

    T-3 has no middle state, and T-2 may skip it.
    """
    step = ((0, 0.25), (1, 0.75))
    opening = ((0, 0.25), (1, 0.5), (2, 0.25)) if name == "T-2" else step
    chains = []
    for first, middle, last in _landmarks(topology):
        inner = [] if name == "T-3" else [TopologyNode(middle, step)]
        chains.append([TopologyNode(first, opening), *inner, TopologyNode(last, step)])
    return _side_by_side(chains)


def bounded_shape(topology: Topology, frames: int) -> Topology:
    """T-4's short path, which lasts from three to so many frames.

    It has no self-loops. Each of three states is repeated, and each repeat may be its last.
    """
    positions = _spread(3, frames)
    chains = []
    for classes in _landmarks(topology):
        chain = []
        for node, position in enumerate(positions):
            repeats = positions[node:].count(position)
            arcs = ((1, 0.5), (repeats, 0.5)) if repeats > 1 else ((1, 1.0),)
            chain.append(TopologyNode(classes[position], arcs))
        chains.append(chain)
    return _side_by_side(chains)


def stretched_shape(topology: Topology, frames: int) -> Topology:
    """T-4's long path, which lasts at least so many frames, since it has as many nodes."""
    step = ((0, 0.5), (1, 0.5))
    chains = [
        [TopologyNode(topology[route[n]].pdf_class, step) for n in _spread(len(route), frames)]
        for route in _routes(topology)
    ]
    return _side_by_side(chains)


def _spread(count: int, nodes: int) -> list[int]:
    """Which of `count` equal parts of a phone holds the centre of each of `nodes` equal parts."""
    return [(2 * node + 1) * count // (2 * nodes) for node in range(nodes)]


def _landmarks(topology: Topology) -> Iterator[list[int]]:
    """The first, middle and last pdf classes of each branch."""
    for route in _routes(topology):
        yield [topology[node].pdf_class for node in (route[0], route[len(route) // 2], route[-1])]


def _side_by_side(chains: list[_Chain]) -> Topology:
    """One chain for each branch of the source. Several come after a non-emitting entry."""
    has_entry = len(chains) > 1
    final = has_entry + sum(map(len, chains))
    nodes: list[TopologyNode] = []
    entries = []
    for chain in chains:
        first = has_entry + len(nodes)
        entries.append((first, 1.0))
        places = [*range(first, first + len(chain)), final]
        for number, node in enumerate(chain):
            arcs = tuple((places[number + ahead], p) for ahead, p in node.arcs)
            nodes.append(TopologyNode(node.pdf_class, arcs))
    entry = [TopologyNode(NON_EMITTING, tuple(entries))] if has_entry else []
    return (*entry, *nodes, _FINAL)


def with_skips(topology: Topology) -> Topology:
    """Each branch may jump from its first node to its last, so that a token can be two frames."""
    nodes = list(topology)
    for first, *_, end in (route for route in _routes(topology) if len(route) > 2):
        arcs = nodes[first].arcs
        if all(target != end for target, _ in arcs):
            onward = sum(p for target, p in arcs if target != first)
            kept = [(t, p if t == first else p * (1 - _SKIP)) for t, p in arcs]
            nodes[first] = TopologyNode(nodes[first].pdf_class, (*kept, (end, _SKIP * onward)))
    return tuple(nodes)


def _routes(topology: Topology) -> Iterator[list[int]]:
    """The longest forward route from each entry, unless that entry lies on an earlier route."""
    onward = {n: [t for t, _ in node.arcs if t > n] for n, node in enumerate(topology)}
    longest: dict[int, list[int]] = {}
    for node in TopologicalSorter(onward).static_order():
        rest = max((longest[target] for target in onward[node]), key=len, default=[])
        longest[node] = [node, *rest] if topology[node].pdf_class >= 0 else rest
    covered: set[int] = set()
    entries = [0] if topology[0].pdf_class >= 0 else sorted(onward[0])
    for entry in entries:
        if longest[entry] and longest[entry][0] not in covered:
            covered.update(longest[entry])
            yield longest[entry]
