"""Figure 3: the topologies of a short path, made from whatever topology the source model has."""

from collections.abc import Iterator
from graphlib import TopologicalSorter

from pyhmm.formats.kaldi.topology import NON_EMITTING, Topology, TopologyNode

TOPOLOGIES = ("T-1", "T-2", "T-3")  # three states; three with a skip; two
_FINAL = TopologyNode(NON_EMITTING, ())
_SKIP = 0.2  # of the probability of moving on


def short_shape(topology: Topology, name: str) -> Topology:
    """T-1, T-2 or T-3, over the first, middle and last pdf classes of a topology.

    T-3 has no middle state, and T-2 may skip it. If the topology has parallel branches, each gets
    its own chain, after a non-emitting entry.
    """
    routes = list(_routes(topology))
    first = 1 if len(routes) > 1 else 0  # emitting node
    length = 2 if name == "T-3" else 3
    final = first + length * len(routes)
    nodes: list[TopologyNode] = []
    if first:
        entries = tuple((node, 1.0) for node in range(first, final, length))
        nodes.append(TopologyNode(NON_EMITTING, entries))
    for route in routes:
        middle = route[len(route) // 2]
        kept = [route[0], route[-1]] if length == 2 else [route[0], middle, route[-1]]
        for step, node in enumerate(kept, 1):
            here = len(nodes)
            if name == "T-2" and step == 1:
                onward = [(here + 1, 0.5), (here + 2, 0.25)]
            else:
                onward = [(final if step == length else here + 1, 0.75)]
            nodes.append(TopologyNode(topology[node].pdf_class, ((here, 0.25), *onward)))
    return (*nodes, _FINAL)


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
