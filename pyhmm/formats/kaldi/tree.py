"""Kaldi's `tree` file: a decision tree from phones in context and a pdf class to a pdf."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pyhmm.formats.kaldi.stream import Reader, Writer
from pyhmm.formats.text import read_bytes
from pyhmm.limits import MAX_TREE_DEPTH

PDF_CLASS_KEY = -1


@dataclass(frozen=True)
class Leaf:
    pdf: int | None  # None where the tree has no answer
    num_children = 0


@dataclass(frozen=True)
class Split:
    """Followed by the subtree for the values in `yes`, then by the subtree for all others."""

    key: int
    yes: tuple[int, ...]
    num_children = 2


@dataclass(frozen=True)
class Table:
    """Followed by one subtree for each value of the key, from 0."""

    key: int
    num_children: int


Node = Leaf | Split | Table
_CLOSERS = {Split: "}", Table: ")"}


@dataclass(frozen=True)
class KaldiTree:
    context_width: int
    central_position: int
    nodes: tuple[Node, ...]  # in preorder, so that no depth needs recursion


def read_tree(path: Path) -> KaldiTree:
    reader = Reader(read_bytes(path), path).begin_object()
    if reader.peek() != "ContextDependency":
        raise reader.error("not a Kaldi decision tree", "give the tree of a model directory")
    reader.token()
    width = reader.integer()
    centre = reader.integer()
    reader.expect("ToPdf")
    nodes: list[Node] = []
    nesting = _Nesting()
    while not nodes or nesting.depth:
        if nesting.depth > MAX_TREE_DEPTH:
            raise reader.error(f"the tree is over {MAX_TREE_DEPTH} questions deep")
        nodes.append(_read_node(reader))
        for closer in nesting.closers_after(nodes[-1]):
            reader.expect(closer)
    reader.expect("EndContextDependency")
    return KaldiTree(width, centre, tuple(nodes))


def encode_tree(tree: KaldiTree, binary: bool = True) -> bytes:
    writer = Writer(binary)
    writer.token("ContextDependency")
    writer.integer(tree.context_width)
    writer.integer(tree.central_position)
    writer.token("ToPdf")
    nesting = _Nesting()
    for node in tree.nodes:
        _write_node(writer, node)
        for closer in nesting.closers_after(node):
            writer.token(closer)
            writer.newline()
    writer.token("EndContextDependency")
    return writer.getvalue()


class _Nesting:
    """Follows a preorder walk, to tell which brackets each node closes."""

    def __init__(self) -> None:
        self._awaited: list[tuple[str, int]] = []

    @property
    def depth(self) -> int:
        return len(self._awaited)

    def closers_after(self, node: Node) -> Iterator[str]:
        if not isinstance(node, Leaf):
            self._awaited.append((_CLOSERS[type(node)], node.num_children + 1))
        while self._awaited:
            closer, children = self._awaited.pop()
            if children > 1:
                self._awaited.append((closer, children - 1))
                return
            yield closer


def _read_node(reader: Reader) -> Node:
    kind = reader.expect("CE", "SE", "TE", "NULL")
    if kind in ("CE", "NULL"):
        return Leaf(reader.integer() if kind == "CE" else None)
    key = reader.integer()
    if kind == "SE":
        split = Split(key, tuple(reader.integers().tolist()))
        reader.expect("{")
        return split
    table = Table(key, reader.count())
    reader.expect("(")
    return table


def _write_node(writer: Writer, node: Node) -> None:
    if isinstance(node, Split):
        writer.token("SE")
        writer.integer(node.key)
        writer.integers(node.yes)
        writer.token("{")
    elif isinstance(node, Table):
        writer.token("TE")
        writer.integer(node.key)
        writer.integer(node.num_children, unsigned=True)
        writer.token("(")
    elif node.pdf is None:
        writer.token("NULL")
    else:
        writer.token("CE")
        writer.integer(node.pdf)
