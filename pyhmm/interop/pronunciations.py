"""The pronunciations of a lang directory with their probabilities, which only L.fst holds."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from pyhmm.formats.kaldi.fst import Fst
from pyhmm.graph.lang import Lang


def weighted_pronunciations(lang: Lang) -> Iterator[tuple[int, tuple[int, ...], float]]:
    """(word, phones, probability), with and without the optional silence that may follow."""
    lexicon = _Lexicon(lang.lexicon_fst())
    opening = lexicon.cost((), 0)
    for word, phones in lang.pronunciations:
        for variant in (phones, (*phones, *lang.optional_silence[:1])) if word else ():
            cost = lexicon.cost(variant, word) - opening
            if cost < math.inf:
                yield word, variant, min(float(f"{math.exp(-cost):.6g}"), 1.0)


class _Lexicon:
    def __init__(self, fst: Fst) -> None:
        self._start = fst.start
        self._finals = fst.finals.tolist()
        self._arcs: dict[tuple[int, int, int], list[tuple[float, int]]] = defaultdict(list)
        for source, arc in zip(fst.sources.tolist(), fst.arcs.tolist(), strict=True):
            self._arcs[source, arc[0], arc[1]].append(arc[2:])

    def cost(self, phones: Sequence[int], word: int) -> float:
        """Of the best path that says `word` alone, or nothing if it is 0, with these phones."""
        best = math.inf
        seen: dict[tuple[int, int, int], float] = {}
        pending = [(self._start, 0, word, 0.0)]
        while pending:
            state, done, owed, cost = pending.pop()
            if cost >= seen.get((state, done, owed), math.inf):
                continue
            seen[state, done, owed] = cost
            if done == len(phones) and not owed:
                best = min(best, cost + self._finals[state])
            for phone in {0, *phones[done : done + 1]}:
                for output in {0, owed}:
                    for step, target in self._arcs.get((state, phone, output), ()):
                        pending.append((target, done + bool(phone), owed - output, cost + step))
        return best
