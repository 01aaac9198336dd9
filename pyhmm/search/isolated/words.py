"""Recognising one word: a fast search of the whole vocabulary, then exact scores for the best."""

import threading
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.graph.graph import Graph
from pyhmm.graph.lang import Lang
from pyhmm.graph.prefix_tree import ROOT, prefix_tree
from pyhmm.graph.unit_shapes import spell
from pyhmm.model.model import Model
from pyhmm.search.forward import forward
from pyhmm.search.scorer import Scorer, make_block, make_scorer, scorable
from pyhmm.search.trellis import FULL, Pruning, make_trellis

_EXACT = Pruning(acoustic_scale=1.0, beam=np.inf)


@dataclass(frozen=True)
class Vocabulary:
    """Distinct pronunciations, and the words that have each."""

    pronunciations: list[tuple[int, ...]]
    homophones: list[tuple[str, ...]]
    silence: int

    @classmethod
    def of(cls, lang: Lang) -> "Vocabulary":
        """Without the words that are only silence or noise, such as <UNK>."""
        names = {number: word for word, number in lang.words.items()}
        silent = set(lang.silence)
        cure = "make the lang directory again with utils/prepare_lang.sh"
        words_of: dict[tuple[int, ...], tuple[str, ...]] = {}
        for word, phones in lang.pronunciations:
            if word not in names:
                raise InputError(f"word {word} is missing; {cure}", lang.path / "words.txt")
            if not silent.issuperset(phones):
                words_of[phones] = (*words_of.get(phones, ()), names[word])
        if not words_of:
            raise InputError("the lexicon has only silence; add words to it", lang.path)
        if len(lang.optional_silence) != 1:
            raise InputError(f"expected one optional silence phone; {cure}", lang.path / "phones")
        if strangers := set(lang.optional_silence).union(*words_of) - set(lang.topologies):
            raise InputError(f"phone {min(strangers)} is not in topo; {cure}", lang.path)
        return cls(
            pronunciations=list(words_of),
            homophones=list(words_of.values()),
            silence=lang.optional_silence[0],
        )

    @property
    def words(self) -> set[str]:
        return {word for words in self.homophones for word in words}


@dataclass(frozen=True)
class Candidate:
    homophones: tuple[str, ...]
    log_likelihood: float


class WordRecogniser:
    """The fast search and the exact likelihoods of section III of Deng et al. (1991).

    The fast search keeps `max_active` tokens and lists `count` choices; the paper's lists average
    300. Threads may share one.
    """

    def __init__(self, model: Model, vocabulary: Vocabulary, count: int, max_active: int) -> None:
        self._arguments = model, vocabulary, count, max_active
        self._homophones = vocabulary.homophones
        self._count = count
        self._pruning = Pruning(acoustic_scale=1.0, beam=np.inf, max_active=max_active)
        self._spellings, self._shapes = spell(vocabulary.pronunciations, vocabulary.silence, model)
        self._tree, self._ends = prefix_tree(self._spellings, self._shapes)
        self._priors = model.states.scene_priors
        self._scorer = self._pooled = make_scorer(model.gaussians, model.states)
        if len(self._priors) > 1:
            self._pooled = make_scorer(model.gaussians, model.states.pooled())
        self._local = threading.local()

    def portable(self) -> tuple[Model, Vocabulary, int, int]:
        return self._arguments

    def recognise(self, features: Floats) -> list[Candidate]:
        """The choices for (T, D) features, best first; none if T is too short for any word."""
        features = scorable(self._scorer, features)
        chosen = self._fast_search(features)
        if not len(chosen):
            return []
        scores = self._rescore(features, chosen)
        order = np.lexsort((chosen, -scores))
        pairs = zip(chosen[order].tolist(), scores[order].tolist(), strict=True)
        return [Candidate(self._homophones[number], score) for number, score in pairs]

    def _fast_search(self, features: Floats) -> Ints:
        """The pronunciations with the best single paths, under the scenes' mean weights."""
        if not hasattr(self._local, "search"):
            self._local.search = _TreeSearch(self._tree, self._ends, self._pooled)
        scores = self._local.search.scores(features, self._pruning, summing=False)
        found = np.flatnonzero(np.isfinite(scores))
        return found[np.argsort(-scores[found], kind="stable")[: self._count]]

    def _rescore(self, features: Floats, chosen: Ints) -> Floats:
        """The exact log-likelihood of each choice: summed over all paths and all scenes."""
        tree, ends = prefix_tree(self._spellings[chosen], self._shapes)
        search = _TreeSearch(tree, ends, self._scorer)
        by_scene = [
            np.log(prior) + search.scores(features, _EXACT, summing=True, scene=scene)
            for scene, prior in enumerate(self._priors)
        ]
        return np.logaddexp.reduce(by_scene)


class _TreeSearch:
    """One thread's work space for forward passes over a prefix tree."""

    def __init__(self, graph: Graph, ends: Ints, scorer: Scorer) -> None:
        self._graph = graph
        self._ends = ends
        self._scorer = scorer
        self._block = make_block(scorer)
        self._trellis = make_trellis(graph, frames=0, capacity=len(graph.finals), tracing=False)

    def scores(self, features: Floats, pruning: Pruning, summing: bool, scene: int = 0) -> Floats:
        """The log-likelihood of each pronunciation, or minus infinity where no path survives."""
        frames = len(features)
        graph = self._graph
        if len(self._trellis.shifts) <= frames:
            capacity = (frames + 2) * min(len(graph.finals), 2 * pruning.max_active)
            self._trellis = make_trellis(graph, frames, capacity + len(graph.finals), tracing=False)
        while True:
            trellis = self._trellis
            status = forward(
                graph,
                ROOT,
                self._scorer,
                self._block,
                features,
                pruning,
                summing,
                scene,
                multiplex=None,
                trellis=trellis,
            )
            if status != FULL:
                break
            self._trellis = make_trellis(graph, frames, 2 * len(trellis.nodes), tracing=False)
        last = slice(trellis.layers[frames], trellis.layers[frames + 1])
        nodes = self._trellis.nodes[last]
        costs = self._trellis.costs[last]
        ended = np.isfinite(graph.finals[nodes])
        by_node = np.full(self._ends.max() + 1, np.inf)
        by_node[nodes[ended]] = costs[ended]
        return -by_node[self._ends] - self._trellis.shifts[:frames].sum(dtype=np.float64)
