"""HTK's word networks to and from G.fst.

A network may be ambiguous and have loops of !NULL nodes. A G.fst that mkgraph.sh can determinise
may have neither. Either way a sentence costs what its cheapest path does, as under HVite.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from pyhmm.errors import InputError
from pyhmm.formats.arpa import SENTENCE_END, SENTENCE_START
from pyhmm.formats.htk.slf import Link, Slf
from pyhmm.formats.kaldi.fst import ARC, Fst
from pyhmm.lattice.closure import GainfulLoopError, Subset, closure, normalised

BACKOFF = "#0"
_GROWTH_LIMIT = 10  # arcs that determinisation may visit for each link
_SMALL = 100_000  # and this many more

_Arc = tuple[int, int, int, float, int]  # source, input, output, cost, target


@dataclass(frozen=True)
class _Network:
    start: int
    end: int
    spoken: list[list[tuple[int, int, float]]]  # word, target and cost of each node's links
    wordless: list[list[tuple[int, float]]]

    def reach(self, seeds: Mapping[int, float]) -> dict[int, float]:
        """The nodes that wordless links lead to, less those that only pass a path on."""
        costs = closure(seeds, self.wordless.__getitem__)
        return {node: c for node, c in costs.items() if self.spoken[node] or node == self.end}


def word_labels(
    slf: Slf, words: Mapping[str, int], silent: Collection[str], path: Path | str
) -> dict[str | None, int]:
    """The label of each link's word: 0 for none, for a silent word and for <s> and </s>."""
    labels = dict.fromkeys([None, SENTENCE_START, SENTENCE_END, *silent], 0)
    spoken = slf.vocabulary - labels.keys()
    if unknown := sorted(word for word in spoken if word == BACKOFF or not words.get(word)):
        listed = ", ".join(f'"{word}"' for word in unknown[:5]) + ", ..." * (len(unknown) > 5)
        cure = "add words to the lexicon, and name those that stand for silence in --silent"
        raise InputError(f"words.txt lacks {listed}; {cure}", path)
    return labels | {word: words[word] for word in spoken}


def network_to_fst(
    slf: Slf, words: Mapping[str, int], silent: Collection[str], path: Path | str
) -> Fst:
    """A G.fst that is deterministic on its input side. `path` is for errors."""
    labels = word_labels(slf, words, silent, path)
    nodes = range(slf.num_nodes)
    network = _Network(slf.start, slf.end, [[] for _ in nodes], [[] for _ in nodes])
    for link in _on_paths([k for k in slf.links if k.language > -math.inf], slf.start, slf.end):
        if label := labels[link.word]:
            network.spoken[link.source].append((label, link.target, -link.language))
        else:
            network.wordless[link.source].append((link.target, -link.language))
    if not any(network.spoken):
        raise InputError("no path through the network holds a word; check its links", path)
    try:
        if fst := _determinised(network, _SMALL + _GROWTH_LIMIT * len(slf.links)):
            return fst
        if BACKOFF not in words:
            cure = "make the lang directory with utils/prepare_lang.sh"
            raise InputError(f"the network needs {BACKOFF}, which words.txt lacks; {cure}", path)
        return _disambiguated(network, words[BACKOFF])
    except GainfulLoopError:
        problem = "a loop without words has a probability above 1"
        raise InputError(f"{problem}; correct its l= fields", path) from None


def fst_to_network(fst: Fst, words: Mapping[str, int], opening: str | None) -> Slf:
    """Back-off arcs become wordless links. A sentence may begin with the word `opening`."""
    names = {label: word for word, label in words.items() if label and word != BACKOFF}
    if strangers := set(fst.arcs["olabel"].tolist()) - {0, *words.values()}:
        cure = "make it again with utils/format_lm.sh"
        raise InputError(f"G.fst has the label {min(strangers)}, which words.txt lacks; {cure}")
    start = -1
    end = fst.num_states
    last = fst.num_states + 1
    links = [Link(start, fst.start, word) for word in dict.fromkeys([None, opening])]
    for source, (_, label, cost, target) in zip(
        fst.sources.tolist(), fst.arcs.tolist(), strict=True
    ):
        links.append(Link(source, target, names.get(label), -cost))
    links += [Link(state, end, None, -cost) for state, cost in enumerate(fst.finals.tolist())]
    links = [link for link in links if link.language > -math.inf]
    links = _with_first_words(links, start, end)
    # Across contexts, HVite lets some words that lead straight to the last node lead nowhere else.
    links = _on_paths([*links, Link(end, last)], start, last)
    if not links:
        raise InputError("G.fst accepts no sentence; make it again with utils/format_lm.sh")
    number = {node: i for i, node in enumerate(sorted({last, *(k.source for k in links)}))}
    links = [Link(number[k.source], number[k.target], k.word, k.language) for k in links]
    return Slf(len(number), 0, len(number) - 1, links)


def _with_first_words(links: list[Link], start: int, end: int) -> list[Link]:
    """The start leads straight to words: across contexts, HVite finds none behind a !NULL there."""
    wordless: dict[int, list[tuple[int, float]]] = {}
    for link in links:
        if link.word is None:
            wordless.setdefault(link.source, []).append((link.target, -link.language))
    costs = closure({start: 0.0}, lambda node: wordless.get(node, ()))
    first = [
        link._replace(source=start, language=link.language - costs[link.source])
        for link in links
        if link.source in costs and (link.word is not None or link.target == end)
    ]
    return first + [link for link in links if link.source != start]


def _on_paths(links: list[Link], start: int, end: int) -> list[Link]:
    reached = _reachable(start, ((link.source, link.target) for link in links))
    useful = _reachable(end, ((link.target, link.source) for link in links))
    return [link for link in links if link.source in reached and link.target in useful]


def _reachable(origin: int, steps: Iterable[tuple[int, int]]) -> Collection[int]:
    onward: dict[int, list[tuple[int, float]]] = {}
    for source, target in steps:
        onward.setdefault(source, []).append((target, 0.0))
    return closure({origin: 0.0}, lambda node: onward.get(node, ()))


def _determinised(network: _Network, budget: int) -> Fst | None:
    """By the subset construction. None if that grows too large; with weights it need not end."""
    subsets: list[Subset] = [tuple(sorted(network.reach({network.start: 0.0}).items()))]
    numbers = {subsets[0]: 0}
    finals = {}
    arcs: list[_Arc] = []
    for state, subset in enumerate(subsets):  # the list grows as subsets are found
        by_word: dict[int, dict[int, float]] = {}
        for node, residue in subset:
            budget -= len(network.spoken[node])
            if node == network.end:
                finals[state] = residue
            for word, target, cost in network.spoken[node]:
                seeds = by_word.setdefault(word, {})
                seeds[target] = min(seeds.get(target, math.inf), residue + cost)
        for word, seeds in by_word.items():
            cost, after = normalised(network.reach(seeds))
            if numbers.setdefault(after, len(subsets)) == len(subsets):
                subsets.append(after)
            arcs.append((state, word, word, cost, numbers[after]))
            if (budget := budget - len(after)) < 0:
                return None
    return _fst(arcs, finals, len(subsets))


def _disambiguated(network: _Network, mark: int) -> Fst:
    """A node becomes a chain of states joined by #0, with each word at most once in a state.

    The chain ends in one more #0, to the widest node that wordless links lead to for good. In a
    back-off model that is the back-off node, whose links are so not copied.
    """
    reach = cache(lambda node: network.reach({node: 0.0}))
    width = cache(lambda node: sum(len(network.spoken[other]) for other in reach(node)))
    nodes = [network.start]
    numbers = {network.start: 0}
    finals = {}
    arcs: list[_Arc] = []
    size = 1

    def state_of(node: int) -> int:
        nonlocal size
        if node not in numbers:
            nodes.append(node)
            numbers[node] = size
            size = size + 1
        return numbers[node]

    for node in nodes:  # the list grows as nodes are found
        own = reach(node)
        chain = [numbers[node]]
        below = (n for n in own if n != node and network.spoken[n] and node not in reach(n))
        shared = max(below, key=width, default=None)
        covered = {} if shared is None else {n: own[shared] + c for n, c in reach(shared).items()}
        uses: Counter[int] = Counter()
        for member, residue in own.items():
            if covered.get(member, math.inf) <= residue:
                continue
            if member == network.end:
                finals[chain[0]] = residue
            for word, target, cost in network.spoken[member]:
                if uses[word] == len(chain):
                    arcs.append((chain[-1], mark, 0, 0.0, size))
                    chain.append(size)
                    size += 1
                arcs.append((chain[uses[word]], word, word, residue + cost, state_of(target)))
                uses[word] += 1
        if shared is not None:
            arcs.append((chain[-1], mark, 0, own[shared], state_of(shared)))
    return _fst(arcs, finals, size)


def _fst(arcs: list[_Arc], finals: Mapping[int, float], size: int) -> Fst:
    costs = np.array([finals.get(state, math.inf) for state in range(size)])
    sources = np.array([arc[0] for arc in arcs])
    rows = np.array([arc[1:] for arc in arcs], ARC)
    return Fst.from_arcs(0, sources, rows, costs).sorted_by("ilabel")
