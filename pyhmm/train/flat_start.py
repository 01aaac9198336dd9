"""The first estimate of a model whose states are all alike.

Any single alignment made before there is a model is a guess. If it puts a word where there is a
pause, the word's states learn silence, and Viterbi training never frees them. So the first
passes sum over all alignments, and come to trust the acoustics by degrees.
"""

import logging
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from pyhmm.jobs.sharing import launching
from pyhmm.model.model import Model
from pyhmm.search.scorer import make_scorer
from pyhmm.search.trellis import Pruning
from pyhmm.train.alignment import Alignment, all_paths, best_paths, even_paths
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Statistics, accumulate
from pyhmm.train.trainer import Schedule, statistics
from pyhmm.train.update import update

log = logging.getLogger(__name__)

_ACOUSTIC_SCALES = (0.05, 0.05, 0.05, 0.1, 0.2, 0.4, 1.0)  # one for each pass
_BEAM = 50.0
_NO_BEAM = 1e4
_SAMPLE_FRAMES = 15_000
_LONGEST_UTTERANCE = 6_000  # frames; an unpruned pass costs their square
_MIN_COUNT = 3.0  # rare phones have few frames at first


def soft_start(
    speech: TranscribedSpeech, flat: Model, schedule: Schedule
) -> tuple[Model, Alignment]:
    """Annealed Baum-Welch passes over a sample of the speech, and then an alignment of it all."""
    sample = _sample(speech)
    if not sample:
        log.warning("every utterance is over a minute long, so the start is an even alignment")
        return even_start(speech, flat, schedule)
    model = flat
    for scale in _ACOUSTIC_SCALES:
        # A flat model gives a beam nothing to go by.
        beams = [_NO_BEAM] if model is flat else [_BEAM, _NO_BEAM]
        with launching(None):  # too little work to queue for a cluster
            stats = speech.total(_sum_over_paths, model, sample, scale, beams)
        if not stats.frames:  # the sample is too short for its words
            return even_start(speech, flat, schedule)
        model = _updated(model, stats, schedule)
    return model, best_paths(speech, model, schedule.align)


def even_start(
    speech: TranscribedSpeech, flat: Model, schedule: Schedule
) -> tuple[Model, Alignment]:
    """Kaldi's way: each utterance is spread evenly over a random path through its transcript."""
    alignment = even_paths(speech, flat, schedule.align)
    return _updated(flat, statistics(speech, flat, alignment), schedule), alignment


def _updated(model: Model, stats: Statistics, schedule: Schedule) -> Model:
    return update(model, stats, replace(schedule.update, min_count=_MIN_COUNT))


def _sample(speech: TranscribedSpeech) -> list[str]:
    """A few minutes from across the shorter half, where the words can be in fewest places."""
    lengths = {
        utterance: int(frames)
        for shard in speech.shards
        for utterance, frames in zip(shard.utterances, np.diff(shard.offsets), strict=True)
        if 0 < frames <= _LONGEST_UTTERANCE
    }
    if not lengths:
        return []
    by_length = sorted(lengths, key=lengths.__getitem__)
    totals = np.cumsum([lengths[utterance] for utterance in by_length])
    enough = int(np.searchsorted(totals, _SAMPLE_FRAMES))
    last = min(max(len(by_length) // 2, enough), len(by_length) - 1)
    count = int(np.ceil((last + 1) * min(_SAMPLE_FRAMES / totals[last], 1)))
    return [by_length[place] for place in np.linspace(0, last, count).round().astype(int)]


def _sum_over_paths(
    speech: TranscribedSpeech,
    model: Model,
    sample: Collection[str],
    scale: float,
    beams: list[float],
) -> Callable[[Shard], Statistics]:
    scorer = make_scorer(model.gaussians, model.states)
    prunings = [Pruning(acoustic_scale=scale, beam=beam) for beam in beams]

    def work(shard: Shard) -> Statistics:
        shares = np.isin(shard.utterances, list(sample)).astype(float)[:, None]
        if not shares.any():
            return Statistics.zeros(model)
        occupancy = all_paths(speech, shard, model, scorer, prunings, shares)
        return accumulate(model, scorer, speech.features(shard), occupancy)

    return work
