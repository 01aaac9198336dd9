"""Kaldi's HMM topologies: the `topo` file, and the head of `final.mdl`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import write_bytes
from pyhmm.formats.kaldi.stream import BINARY_MARK, Reader, Writer
from pyhmm.formats.text import read_bytes, read_text
from pyhmm.limits import MAX_PHONE, is_id

NON_EMITTING = -1
_CHAIN = "the topology has a <SelfLoopPdfClass>, as chain models do", "use a GMM-HMM topology"


@dataclass(frozen=True)
class TopologyNode:
    pdf_class: int  # -1 where the node emits nothing
    arcs: tuple[tuple[int, float], ...]  # (target node, probability)


Topology = tuple[TopologyNode, ...]  # node 0 starts and the last node is final
Topologies = dict[int, Topology]  # by phone, in entry order; an entry's phones share one tuple
PhoneLookup = Callable[[str], Sequence[int]]  # the phones that a name in <ForPhones> stands for


def outline(topology: Topology) -> list[tuple[int, list[int]]]:
    """Each node's pdf class and targets: a topology without its probabilities."""
    return [(node.pdf_class, [target for target, _ in node.arcs]) for node in topology]


def check_topology(topology: Topology, path: Path | str | None = None) -> None:
    """Raise an error unless Kaldi could train and decode with this topology."""
    if problem := _problem(topology):
        raise InputError(f"{problem}; correct the topology", path)


def has_silent_cycle(topology: Topology) -> bool:
    silent = {
        state: [target for target, _ in node.arcs]
        for state, node in enumerate(topology)
        if node.pdf_class == NON_EMITTING
    }
    try:
        TopologicalSorter(silent).prepare()
    except CycleError:
        return True
    return False


def read_topologies(reader: Reader, lookup: PhoneLookup | None = None) -> Topologies:
    reader.expect("<Topology>")
    topologies = _read_binary(reader) if reader.binary else _read_text(reader, lookup)
    if not topologies:
        raise reader.error("the topology covers no phones", "add a <TopologyEntry>")
    return topologies


def write_topologies(writer: Writer, topologies: Mapping[int, Topology]) -> None:
    writer.token("<Topology>")
    writer.newline()
    (_write_binary if writer.binary else _write_text)(writer, _entries(topologies))
    writer.token("</Topology>")
    writer.newline()


def read_topology_file(path: Path, lookup: PhoneLookup | None = None) -> Topologies:
    data = read_bytes(path)
    if not data.startswith(BINARY_MARK):
        data = read_text(path).encode()
    return read_topologies(Reader(data, path).begin_object(), lookup)


def write_topology_file(path: Path, topologies: Mapping[int, Topology]) -> None:
    writer = Writer(binary=False)
    write_topologies(writer, topologies)
    write_bytes(path, writer.getvalue().replace(b" \n", b"\n"))


def _problem(topology: Topology) -> str | None:
    if len(topology) < 2:
        return "a topology needs an emitting state and a final state"
    final = len(topology) - 1
    if topology[final] != TopologyNode(NON_EMITTING, ()):
        return f"the last state, {final}, has a pdf class or a transition"
    for state, node in enumerate(topology[:final]):
        if problem := _node_problem(node, final):
            return f"state {state} {problem}"
    classes = {node.pdf_class for node in topology} - {NON_EMITTING}
    if classes != set(range(len(classes))):
        return "the pdf classes do not count up from 0 without a gap"
    return _path_problem(topology)


def _node_problem(node: TopologyNode, final: int) -> str | None:
    targets = [target for target, _ in node.arcs]
    if not targets:
        return "has no transition"
    if not all(0 <= target <= final for target in targets):
        return "has a transition to a state that does not exist"
    if len(set(targets)) < len(targets):
        return "has two transitions to one state"
    if not all(0 < probability < math.inf for _, probability in node.arcs):
        return "has a probability that is not above 0"
    if node.pdf_class == NON_EMITTING and final in targets:
        return "is non-emitting and leads to the final state"
    return None


def _path_problem(topology: Topology) -> str | None:
    targets = [[target for target, _ in node.arcs] for node in topology]
    reached = {0}
    pending = [0]
    while pending:
        new = set(targets[pending.pop()]) - reached
        reached |= new
        pending += new
    if len(reached) < len(topology):
        return f"state {min(set(range(len(topology))) - reached)} cannot be reached"
    return "non-emitting states form a cycle" if has_silent_cycle(topology) else None


def _checked(reader: Reader, nodes: list[TopologyNode]) -> Topology:
    topology = tuple(nodes)
    if problem := _problem(topology):
        raise reader.error(problem, "correct the topology")
    return topology


def _read_binary(reader: Reader) -> Topologies:
    phones = reader.integers().tolist()
    entry_of = reader.integers().tolist()
    num_entries = reader.integer()
    if num_entries == -1:
        raise reader.error(*_CHAIN)
    entries = [
        _checked(reader, [_read_binary_node(reader) for _ in range(reader.count())])
        for _ in range(num_entries)
    ]
    reader.expect("</Topology>")
    listed = all(0 < phone < min(len(entry_of), MAX_PHONE + 1) for phone in phones)
    if not listed or {entry_of[phone] for phone in phones} != set(range(len(entries))):
        raise reader.error("the topology's phones do not match its entries")
    return {phone: entries[entry_of[phone]] for phone in sorted(phones, key=entry_of.__getitem__)}


def _read_binary_node(reader: Reader) -> TopologyNode:
    pdf_class = reader.integer()
    arcs = tuple((reader.integer(), reader.real()) for _ in range(reader.count()))
    return TopologyNode(pdf_class, arcs)


def _read_text(reader: Reader, lookup: PhoneLookup | None) -> Topologies:
    topologies: Topologies = {}
    while reader.expect("<TopologyEntry>", "</Topology>") == "<TopologyEntry>":
        phones = _read_phones(reader, lookup)
        if repeated := topologies.keys() & phones:
            raise reader.error(f"phone {min(repeated)} is in two entries", "remove it from one")
        nodes: list[TopologyNode] = []
        while reader.expect("<State>", "</TopologyEntry>") == "<State>":
            if reader.integer() != len(nodes):
                raise reader.error(f"expected state {len(nodes)}", "number the states from 0")
            nodes.append(_read_text_node(reader))
        topologies.update(dict.fromkeys(sorted(phones), _checked(reader, nodes)))
    return topologies


def _read_phones(reader: Reader, lookup: PhoneLookup | None) -> set[int]:
    reader.expect("<ForPhones>")
    phones: set[int] = set()
    while (name := reader.token()) != "</ForPhones>":
        if is_id(name) and 0 < int(name) <= MAX_PHONE:
            phones.add(int(name))
        elif lookup and (named := lookup(name)):
            phones.update(named)
        else:
            raise reader.error(f'"{name[:30]}" is not a phone', "correct <ForPhones>")
    if not phones:
        raise reader.error("an entry lists no phones", "remove it")
    return phones


def _read_text_node(reader: Reader) -> TopologyNode:
    pdf_class = NON_EMITTING
    if reader.peek() in ("<PdfClass>", "<ForwardPdfClass>"):
        reader.token()
        pdf_class = reader.integer()
    if reader.peek() == "<SelfLoopPdfClass>":
        reader.token()
        if reader.integer() != pdf_class:
            raise reader.error(*_CHAIN)
    arcs = []
    while reader.expect("<Transition>", "</State>") == "<Transition>":
        arcs.append((reader.integer(), reader.real()))
    return TopologyNode(pdf_class, tuple(arcs))


def _entries(topologies: Mapping[int, Topology]) -> list[tuple[list[int], Topology]]:
    """Grouped by identity, since a model may hold equal topologies as separate entries."""
    groups: dict[int, list[int]] = {}
    for phone, topology in topologies.items():
        groups.setdefault(id(topology), []).append(phone)
    return [(sorted(phones), topologies[phones[0]]) for phones in groups.values()]


def _write_binary(writer: Writer, entries: list[tuple[list[int], Topology]]) -> None:
    entry_of = {phone: index for index, (phones, _) in enumerate(entries) for phone in phones}
    writer.integers(sorted(entry_of))
    writer.integers([entry_of.get(phone, -1) for phone in range(max(entry_of) + 1)])
    writer.integer(len(entries))
    for _, topology in entries:
        writer.integer(len(topology))
        for node in topology:
            writer.integer(node.pdf_class)
            writer.integer(len(node.arcs))
            for target, probability in node.arcs:
                writer.integer(target)
                writer.real(probability)


def _write_text(writer: Writer, entries: list[tuple[list[int], Topology]]) -> None:
    for phones, topology in entries:
        lines = ["<TopologyEntry>", "<ForPhones>", " ".join(map(str, phones)), "</ForPhones>"]
        for state, node in enumerate(topology):
            emits = "" if node.pdf_class == NON_EMITTING else f"<PdfClass> {node.pdf_class} "
            arcs = "".join(f"<Transition> {target} {share:.7g} " for target, share in node.arcs)
            lines.append(f"<State> {state} {emits}{arcs}</State>")
        for line in [*lines, "</TopologyEntry>"]:
            writer.token(line)
            writer.newline()
