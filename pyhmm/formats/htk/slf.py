"""HTK's Standard Lattice Format, which holds both word networks and lattices."""

import gzip
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from pyhmm.errors import InputError
from pyhmm.files import write_bytes
from pyhmm.formats.htk.names import NAME, compose, escape, unescape
from pyhmm.formats.text import read_lines
from pyhmm.limits import MAX_LINKS

NULL_WORD = "!NULL"

_FIELD = re.compile(rf"(\w+)=({NAME})\s*|(.+)", re.ASCII)
_SHORT_NAMES = {
    "UTTERANCE": "U",
    "SUBLAT": "S",
    "NODES": "N",
    "LINKS": "L",
    "WORD": "W",
    "START": "S",
    "END": "E",
    "time": "t",
    "acoustic": "a",
    "language": "l",
}


class Link(NamedTuple):
    """Scores are unscaled natural logarithms."""

    source: int
    target: int
    word: str | None = None
    language: float = 0.0
    acoustic: float = 0.0
    pronunciation: float = 0.0


@dataclass(frozen=True)
class Slf:
    """A word graph with its words on links. Nothing enters `start` and nothing leaves `end`."""

    num_nodes: int
    start: int
    end: int
    links: list[Link]
    times: list[float] | None = None  # of each node in seconds; a network has none
    utterance: str | None = None
    lm_scale: float = 1.0
    acoustic_scale: float = 1.0
    pronunciation_scale: float = 1.0
    word_penalty: float = 0.0

    @property
    def vocabulary(self) -> set[str]:
        return {link.word for link in self.links if link.word is not None}


def read_slf(path: Path) -> Slf:
    """The main lattice, with its sub-lattices put in place."""
    parts: dict[str, Slf] = {}
    for block in _sized(_blocks(path)):
        slf = _assemble(block, parts)
        if (name := block.header.name("S")) is None:
            return slf
        parts[name] = slf
    raise InputError("there is no main lattice; give a whole SLF file", path)


def write_slf(path: Path, slf: Slf) -> None:
    """With words on nodes, as HTK's tools need. Gzipped if the name ends in .gz."""
    data = "".join(f"{line}\n" for line in _lines(slf)).encode()
    write_bytes(path, gzip.compress(data, 4, mtime=0) if path.suffix == ".gz" else data)


@dataclass(frozen=True)
class _Fields:
    path: Path
    line: int | None
    values: dict[str, str] = field(default_factory=dict)

    def error(self, message: str) -> InputError:
        return InputError(message, self.path, self.line)

    def name(self, key: str) -> str | None:
        text = self.values.get(key)
        return text and compose(unescape(text, self.path, self.line))

    def word(self) -> str | None:
        word = self.name("W")
        return None if word in (NULL_WORD, "") else word

    def index(self, key: str, limit: int = 2**31) -> int:
        text = self.values.get(key, "")
        if not text.isdecimal() or len(text) > 10 or int(text) >= limit:
            raise self.error(f"expected {key}= and a whole number below {limit}; correct the line")
        return int(text)

    def number(self, key: str, default: float) -> float:
        try:
            value = float(self.values.get(key, default))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30:
            raise self.error(f'expected a number in "{key}={self.values[key]}"; correct it')
        return value

    def score(self, key: str, base: float) -> float:
        """A base of 0 means that the file holds probabilities."""
        if base:
            return self.number(key, 0.0) * math.log(base)
        if (probability := self.number(key, 1.0)) < 0:
            raise self.error(f"{key}= is negative, but base=0 means probabilities; correct one")
        return math.log(probability) if probability else -math.inf


@dataclass(frozen=True)
class _Block:
    header: _Fields
    nodes: list[_Fields] = field(default_factory=list)
    links: list[_Fields] = field(default_factory=list)


def _blocks(path: Path) -> Iterator[_Block]:
    block = _Block(_Fields(path, None))
    for number, line in read_lines(path):
        if line == ".":
            yield block
            block = _Block(_Fields(path, None))
        elif not line.startswith("#"):
            fields = _split(line, path, number)
            if line.startswith(("I=", "J=")):
                (block.nodes if line[0] == "I" else block.links).append(fields)
            elif not block.nodes and not block.links:
                block.header.values.update(fields.values)
    if block.header.values or block.links:
        yield block


def _sized(blocks: Iterator[_Block]) -> list[_Block]:
    """Up to the main lattice. Sub-lattices can multiply, so their copies are counted first."""
    found: list[_Block] = []
    sizes: dict[str | None, int] = {}
    copied = 0
    for block in blocks:
        found.append(block)
        inner = sum(sizes.get(node.name("L"), 0) for node in block.nodes) if sizes else 0
        if (copied := copied + inner) > MAX_LINKS:
            problem = f"the sub-lattices expand to over {MAX_LINKS} links"
            raise block.header.error(f"{problem}; simplify them")
        if (name := block.header.name("S")) is None:
            break
        sizes[name] = 1 + len(block.links) + inner
    return found


def _split(line: str, path: Path, number: int) -> _Fields:
    fields = _Fields(path, number)
    for name, value, rest in _FIELD.findall(line):
        if rest and re.match(r"\w+~", rest):
            raise fields.error("binary fields are not supported; write the lattice as text")
        if rest and not rest.startswith("#"):
            raise fields.error(f'expected NAME=VALUE, not "{rest[:30]}"; give an SLF file')
        fields.values[_SHORT_NAMES.get(name, name)] = value
    return fields


def _numbered(rows: list[_Fields], key: str, size: int) -> dict[int, _Fields]:
    found: dict[int, _Fields] = {}
    for row in rows:
        if found.setdefault(row.index(key, size), row) is not row:
            raise row.error(f"{key}={row.values[key]} is defined twice; remove one")
    return found


def _assemble(block: _Block, parts: dict[str, Slf]) -> Slf:
    header = block.header
    size = header.index("N")
    promised = header.index("L")
    if len(block.links) != promised or size > promised + 1:
        found = f"{len(block.links)} links follow N={size} L={promised}"
        raise header.error(f"{found}; the file is truncated, or its header is wrong")
    nodes = _numbered(block.nodes, "I", size)
    words = {index: node.word() for index, node in nodes.items()}
    base = header.number("base", math.e)
    if base < 0 or base == 1:
        raise header.error(f"logarithms cannot have base={base:g}; correct it")
    links = [
        _link(row, size, words, base) for row in _numbered(block.links, "J", promised).values()
    ]
    start = _only(set(range(size)) - {link.target for link in links}, "enters", header)
    end = _only(set(range(size)) - {link.source for link in links}, "leaves", header)
    times = None
    if any("t" in node.values for node in block.nodes):
        times = [0.0] * size
        unit = header.number("tscale", 1.0)
        for index, node in nodes.items():
            times[index] = unit * node.number("t", 0.0)
    slf = Slf(
        num_nodes=size,
        start=start,
        end=end,
        links=links,
        times=times,
        utterance=header.name("U"),
        lm_scale=header.number("lmscale", 1.0),
        acoustic_scale=header.number("acscale", 1.0),
        pronunciation_scale=header.number("prscale", 1.0),
        word_penalty=header.number("wdpenalty", 0.0),
    )
    if word := words.get(start):
        opened = [Link(size, start, word), *links]
        slf = replace(
            slf, num_nodes=size + 1, start=size, links=opened, times=times and [*times, 0]
        )
    return _with_parts(slf, nodes, parts)


def _link(row: _Fields, size: int, words: dict[int, str | None], base: float) -> Link:
    source = row.index("S", size)
    target = row.index("E", size)
    word = row.word()
    at_node = words.get(target)
    if word and at_node and word != at_node:
        raise row.error(f'the link says "{word}" but its end node "{at_node}"; remove one')
    return Link(
        source=source,
        target=target,
        word=word or at_node,
        language=row.score("l", base),
        acoustic=row.score("a", base),
        pronunciation=row.score("r", base),
    )


def _only(nodes: set[int], verb: str, header: _Fields) -> int:
    if len(nodes) != 1:
        listed = " ".join(map(str, sorted(nodes)[:5])) or "none"
        problem = f"there must be one node that no link {verb} (found: {listed})"
        raise header.error(f"{problem}; give the network one start node and one end node")
    return min(nodes)


def _with_parts(slf: Slf, nodes: dict[int, _Fields], parts: dict[str, Slf]) -> Slf:
    """A node that names a sub-lattice leads into a copy of it, and is left from the copy's end."""
    size = slf.num_nodes
    exits = {}
    inner = []
    times = slf.times
    for index, node in nodes.items():
        if (name := node.name("L")) is None:
            continue
        if (part := parts.get(name)) is None:
            raise node.error(f"there is no SUBLAT={name}; define it before it is used")
        inner.append(Link(index, size + part.start))
        inner += [k._replace(source=size + k.source, target=size + k.target) for k in part.links]
        exits[index] = size + part.end
        size = size + part.num_nodes
        times = times and times + [times[index]] * part.num_nodes
    if not exits:
        return slf
    links = [link._replace(source=exits.get(link.source, link.source)) for link in slf.links]
    end = exits.get(slf.end, slf.end)
    return replace(slf, num_nodes=size, end=end, links=links + inner, times=times)


def _words_on_nodes(slf: Slf) -> tuple[list[tuple[int, str | None]], list[Link]]:
    """Each node's original and word. Where different words meet, each gets a node of its own."""
    entering: list[dict[str | None, None]] = [{} for _ in range(slf.num_nodes)]
    for link in slf.links:
        entering[link.target][link.word] = None
    nodes: list[tuple[int, str | None]] = []
    exits = []
    for node, words in enumerate(entering):
        if len(words) != 1 or node == slf.end:
            words.pop(None, None)
            words[None] = None  # the last node is the one that the others lead to
        nodes += [(node, word) for word in words]
        exits.append(len(nodes) - 1)
    number = {node: index for index, node in enumerate(nodes)}
    links = [
        link._replace(source=exits[link.source], target=number[link.target, link.word])
        for link in slf.links
    ]
    links += [Link(i, exits[node]) for i, (node, _) in enumerate(nodes) if i != exits[node]]
    return nodes, sorted(links, key=lambda link: link.target)


def _lines(slf: Slf) -> Iterator[str]:
    nodes, links = _words_on_nodes(slf)
    yield "VERSION=1.0"
    if slf.utterance:
        yield f"UTTERANCE={escape(slf.utterance)}"
    if (slf.lm_scale, slf.word_penalty) != (1, 0):
        yield f"lmscale={slf.lm_scale:.8g} wdpenalty={slf.word_penalty:.8g}"
    if (slf.acoustic_scale, slf.pronunciation_scale) != (1, 1):
        yield f"acscale={slf.acoustic_scale:.8g} prscale={slf.pronunciation_scale:.8g}"
    yield f"N={len(nodes)} L={len(links)}"
    for index, (node, word) in enumerate(nodes):
        time = f" t={slf.times[node]:.9g}" if slf.times else ""
        yield f"I={index}{time} W={escape(word or NULL_WORD)}"
    for index, link in enumerate(links):
        scores = zip("alr", (link.acoustic, link.language, link.pronunciation), strict=True)
        always = "al" if slf.times else ""
        fields = (f" {k}={max(v, -1e10) + 0.0:.8g}" for k, v in scores if v or k in always)
        yield f"J={index} S={link.source} E={link.target}" + "".join(fields)
