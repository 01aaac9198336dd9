"""Speech cut into phone tokens, and the training and scoring of units within those tokens."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, distinct_rows, offsets_of, rows_of
from pyhmm.graph.graph import Graph
from pyhmm.graph.lang import Lang
from pyhmm.graph.phones import token_graph
from pyhmm.methods.duration.shapes import with_skips
from pyhmm.model.branches import Branch, in_parallel
from pyhmm.model.model import Model
from pyhmm.model.transitions import Scales
from pyhmm.search.align import Alignments, align, align_evenly
from pyhmm.search.scorer import make_scorer
from pyhmm.search.trellis import Pruning
from pyhmm.train.alignment import Alignment, AlignOptions, best_paths
from pyhmm.train.contexts import phone_tokens
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.trainer import statistics
from pyhmm.train.update import update_transitions

_EXHAUSTIVE = Pruning(acoustic_scale=1.0, beam=1e9)


@dataclass(frozen=True)
class Tokens:
    """N spoken examples of phones.

    A shard's tokens follow one another without gaps. Phone 0 is an unaligned utterance.
    """

    speech: TranscribedSpeech
    triphones: Ints  # (N, 3)
    lengths: Ints  # (N,) frames
    firsts: Ints  # (shards + 1,) each shard's first token

    @classmethod
    def cut(cls, speech: TranscribedSpeech, model: Model, alignment: Alignment) -> "Tokens":
        """At the phone boundaries of an alignment that `model` made."""
        parts = [
            phone_tokens(ids, shard.offsets, model.transitions)
            for shard, ids in zip(speech.shards, alignment, strict=True)
        ]
        return cls(
            speech=speech,
            triphones=np.concatenate([triphones for triphones, _ in parts]),
            lengths=np.concatenate([np.diff(edges) for _, edges in parts]),
            firsts=offsets_of([len(triphones) for triphones, _ in parts]),
        )

    @property
    def phones(self) -> Ints:
        return self.triphones[:, 1]

    def span(self, shard: Shard) -> slice:
        """Where the shard's tokens are among the N."""
        return slice(self.firsts[shard.number], self.firsts[shard.number + 1])

    def of(self, phones: Collection[int]) -> Bools:
        """(N,) whether each token is of one of the phones."""
        return np.isin(self.phones, list(phones))

    def utterances(self, shard: Shard) -> Ints:
        """Which of the shard's utterances each of its tokens is in."""
        first_frames = offsets_of(self.lengths[self.span(shard)])[:-1]
        return rows_of(shard.offsets)[first_frames]

    def bigram_counts(self) -> Floats:
        """How often each phone (column) follows each (row); 0 is the start of an utterance."""
        size = int(self.phones.max()) + 1
        previous, phones, _ = self.triphones[self.phones > 0].T
        counts = np.bincount(previous * size + phones, minlength=size * size)
        return counts.reshape(size, size).astype(np.float64)


def phone_groups(lang: Lang) -> tuple[list[list[int]], Ints]:
    """A group is a speech phone in all its word positions. Also each phone's group, or -1."""
    groups = [list(phones) for phones in lang.phone_sets if not set(phones) & set(lang.silence)]
    group_of = np.full(max(lang.phones.values()) + 1, -1)
    for number, phones in enumerate(groups):
        group_of[phones] = number
    return groups, group_of


def segmenter(speech: TranscribedSpeech, source: Model, options: AlignOptions) -> Model:
    """The source with skips, since its own alignments hold no token shorter than its units."""
    silence = speech.lang.silence
    topologies = source.transitions.topologies
    shapes = {p: None if p in silence else with_skips(t) for p, t in topologies.items()}
    model = in_parallel({phone: [Branch(source, shape)] for phone, shape in shapes.items()})
    counts = statistics(speech, model, best_paths(speech, model, options.unscaled())).id_counts
    return model.with_transitions(update_transitions(model.transitions, counts))


class TokenAligner:
    """Aligns the chosen tokens, each within its own frames.

    It serves for any model that has the units of the one it was made with.
    """

    def __init__(self, tokens: Tokens, chosen: Bools, model: Model) -> None:
        self._tokens = tokens
        self._starts = np.full(len(chosen), -1)  # each chosen token's first node in the graph
        distinct, self._starts[chosen] = distinct_rows(tokens.triphones[chosen])
        self._graph: Graph = token_graph(distinct, model)

    def align(self, model: Model, scales: Scales) -> Iterator[tuple[Shard, Alignments]]:
        graph = self._graph.with_label_costs(model.transitions.costs(scales))
        scorer = make_scorer(model.gaussians, model.states.pooled())
        for shard, starts, edges in self._shards():
            features = self._tokens.speech.features(shard)
            yield shard, align(graph, starts, scorer, features, edges, _EXHAUSTIVE, retry_beam=0)

    def align_evenly(self) -> Iterator[tuple[Shard, Ints]]:
        """Each shard's (T,) transition ids, with a token's frames shared out among its nodes."""
        for shard, starts, edges in self._shards():
            yield shard, align_evenly(self._graph, starts, edges, np.arange(len(starts))).ids

    def _shards(self) -> Iterator[tuple[Shard, Ints, Ints]]:
        """Those with a chosen token, and their tokens' first nodes and edges."""
        for shard in self._tokens.speech.shards:
            span = self._tokens.span(shard)
            if (self._starts[span] >= 0).any():
                yield shard, self._starts[span], offsets_of(self._tokens.lengths[span])


def token_costs(tokens: Tokens, chosen: Bools, model: Model, weight: float) -> Floats:
    """(N,) each chosen token's negative log-likelihood, or else inf. Transitions have `weight`."""
    costs = np.full(len(chosen), np.inf)
    if chosen.any():
        aligner = TokenAligner(tokens, chosen, model)
        for shard, found in aligner.align(model, Scales(transition=weight, self_loop=weight)):
            costs[tokens.span(shard)] = found.costs
    return costs
