"""Aligning frames with transitions while every token keeps the edges that the source gave it."""

from collections.abc import Callable

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.graph.phones import token_graph
from pyhmm.model.model import Model
from pyhmm.model.transitions import Scales
from pyhmm.search.align import align
from pyhmm.search.scorer import make_scorer
from pyhmm.search.trellis import Pruning
from pyhmm.train.alignment import Alignment
from pyhmm.train.contexts import phone_tokens
from pyhmm.train.speech import Shard, TranscribedSpeech

_NO_PRUNING = Pruning(acoustic_scale=1.0, beam=1e9)


def align_within_tokens(
    speech: TranscribedSpeech, model: Model, source: Model, alignment: Alignment
) -> Alignment:
    """The best path of `model` through each token of `alignment`.

    `alignment` is by `source`. A token that is too short for its HMM gets the id 0.
    """
    return list(speech.run(_align_within_tokens, model, source, alignment))


def _align_within_tokens(
    speech: TranscribedSpeech, model: Model, source: Model, alignment: Alignment
) -> Callable[[Shard], Ints]:
    phones = np.array(sorted(model.transitions.topologies))
    no_context = np.zeros_like(phones)
    graph = token_graph(np.column_stack([no_context, phones, no_context]), model)
    graph = graph.with_label_costs(model.transitions.costs(Scales(transition=1.0, self_loop=1.0)))
    scorer = make_scorer(model.gaussians, model.states)

    def work(shard: Shard) -> Ints:
        triphones, edges = phone_tokens(alignment[shard.number], shard.offsets, source.transitions)
        said = triphones[:, 1]
        starts = np.where(said > 0, np.searchsorted(phones, said), -1)
        features = speech.features(shard)
        return align(graph, starts, scorer, features, edges, _NO_PRUNING, retry_beam=0).ids

    return work
