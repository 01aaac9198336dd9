"""Aligning transcribed speech, by the best path or by forward-backward."""

import logging
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.model.model import Model
from pyhmm.model.transitions import Scales
from pyhmm.search.align import align, align_evenly
from pyhmm.search.multiplex import SceneSearch
from pyhmm.search.scorer import Scorer, make_scorer
from pyhmm.search.searcher import Searcher
from pyhmm.search.trellis import Pruning
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Occupancy

log = logging.getLogger(__name__)

Alignment = list[Ints]  # for each shard, a transition id a frame; 0 where there is none
_UNSCALED = Scales(transition=1.0, self_loop=1.0)


@dataclass(frozen=True)
class AlignOptions:
    scales: Scales = field(default_factory=Scales)
    acoustic_scale: float = 0.1
    beam: float = 10.0
    retry_beam: float = 40.0  # for an utterance that finds no path within `beam`
    boost_silence: float = 1.0  # factor on the likelihoods of the optional silence
    models_scale: bool = True  # the model's own transition scale stands for that of `scales`

    def scales_for(self, model: Model) -> Scales:
        own = replace(self.scales, transition=model.transition_scale)
        return own if self.models_scale else self.scales

    def summing_prunings(self) -> list[Pruning]:
        """For forward-backward: unscaled likelihoods, and beams as wide as for the best path."""
        beams = sorted({self.beam, max(self.beam, self.retry_beam)})
        return [Pruning(acoustic_scale=1.0, beam=beam / self.acoustic_scale) for beam in beams]

    def unscaled(self) -> "AlignOptions":
        """True probabilities, at the same beams. Kaldi's scales all but forbid a skip."""
        return AlignOptions(
            scales=_UNSCALED,
            acoustic_scale=1.0,
            beam=self.beam / self.acoustic_scale,
            retry_beam=self.retry_beam / self.acoustic_scale,
            boost_silence=self.boost_silence,
            models_scale=False,
        )


def best_paths(speech: TranscribedSpeech, model: Model, options: AlignOptions) -> Alignment:
    """Forced alignment: the Viterbi path of each utterance through its transcript."""
    alignment, retries = zip(*speech.run(_align, model, options), strict=True)
    log.debug("%d utterances needed the retry beam", sum(retries))
    return _checked(speech, list(alignment))


def _align(
    speech: TranscribedSpeech, model: Model, options: AlignOptions
) -> Callable[[Shard], tuple[Ints, int]]:
    scorer = boosted_scorer(speech, model, options.boost_silence)
    scales = options.scales_for(model)
    costs = model.transitions.costs(scales)
    pruning = Pruning(acoustic_scale=options.acoustic_scale, beam=options.beam)
    scenes = SceneSearch(model.states.scene_priors) if model.states.num_scenes > 1 else None

    def work(shard: Shard) -> tuple[Ints, int]:
        graph, starts = speech.graphs(shard, model, scales.transition)
        graph = graph.with_label_costs(costs)
        features = speech.features(shard)
        result = align(
            graph, starts, scorer, features, shard.offsets, pruning, options.retry_beam, scenes
        )
        return result.ids, int(result.retried.sum())

    return work


def even_paths(speech: TranscribedSpeech, model: Model, options: AlignOptions) -> Alignment:
    """Each utterance spread evenly over a random path through its transcript."""
    return _checked(speech, list(speech.run(_align_evenly, model, options)))


def _align_evenly(
    speech: TranscribedSpeech, model: Model, options: AlignOptions
) -> Callable[[Shard], Ints]:
    def work(shard: Shard) -> Ints:
        graph, starts = speech.graphs(shard, model, options.scales_for(model).transition)
        seeds = np.array([zlib.crc32(u.encode()) for u in shard.utterances])
        return align_evenly(graph, starts, shard.offsets, seeds).ids

    return work


def all_paths(
    speech: TranscribedSpeech,
    shard: Shard,
    model: Model,
    scorer: Scorer,
    prunings: Sequence[Pruning],
    shares: Floats,
) -> Occupancy:
    """Forward-backward with true transition probabilities, by the first pruning that finds a path.

    Each utterance counts in each scene by its row of the (U, K) `shares`.
    """
    graph, starts = speech.graphs(shard, model, transition_scale=1.0)
    searcher = Searcher(graph.with_label_costs(model.transitions.costs(_UNSCALED)), scorer)
    features = speech.features(shard)
    parts = []
    for u, scene in np.argwhere(shares * (starts >= 0)[:, None]).tolist():
        first, end = shard.offsets[u : u + 2]
        for pruning in prunings:
            if found := searcher.posteriors(starts[u], features[first:end], pruning, scene=scene):
                part = Occupancy(
                    frames=first + found.frames,
                    ids=found.ids,
                    weights=shares[u, scene] * found.weights,
                    scenes=np.full_like(found.ids, scene),
                )
                parts.append(part)
                break
    return Occupancy.joined(parts)


def boosted_scorer(speech: TranscribedSpeech, model: Model, boost: float) -> Scorer:
    """With the likelihoods of the optional silence's states multiplied by `boost`."""
    boosts = np.zeros(len(model.states))
    if boost != 1:
        boosts[model.transitions.states_in(speech.lang.optional_silence)] = np.log(boost)
    return make_scorer(model.gaussians, model.states, boosts)


def by_utterance(speech: TranscribedSpeech, alignment: Alignment) -> dict[str, Ints]:
    """Only the utterances that were aligned."""
    return {
        utterance: ids
        for shard in speech.shards
        for utterance, ids in shard.split(alignment[shard.number]).items()
        if len(ids) and ids[0]
    }


def _checked(speech: TranscribedSpeech, alignment: Alignment) -> Alignment:
    if not any(ids.any() for ids in alignment):
        cure = "check that the transcripts belong to the audio, or widen the retry beam"
        raise InputError(f"no utterance could be aligned; {cure}", speech.data.path)
    return alignment
