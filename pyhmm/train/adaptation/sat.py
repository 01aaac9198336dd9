"""Speaker-adaptive training (SAT): fMLLR from alignments, and the model for unadapted speech."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Ints, rows_of
from pyhmm.model.model import Model
from pyhmm.search.scorer import make_scorer
from pyhmm.train.adaptation.fmllr import (
    Adapter,
    Evidence,
    FmllrOptions,
    FmllrStatistics,
    Transforms,
)
from pyhmm.train.alignment import Alignment, AlignOptions, best_paths
from pyhmm.train.scenes import scene_posteriors
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Occupancy, Statistics, accumulate
from pyhmm.train.update import UpdateOptions, update


class _ShardEstimate(NamedTuple):
    transforms: Transforms  # of the speakers that lie within the shard
    parts: dict[str, FmllrStatistics]  # of the others


def adapt(
    speech: TranscribedSpeech,
    model: Model,
    aligner: Model,
    alignment: Alignment,
    options: FmllrOptions,
) -> TranscribedSpeech:
    """The same speech with new transforms, for `model`. `aligner` suits `speech` as it is."""
    num_shards = Counter(s for shard in speech.shards for s in set(_speakers(speech, shard)))
    divided = frozenset(speaker for speaker, count in num_shards.items() if count > 1)
    adapter = Adapter(model, aligner, speech.lang.silence, options)
    transforms = dict.fromkeys(speech.data.utterances_of, adapter.identity)

    def parts_of_divided() -> Iterator[tuple[str, FmllrStatistics]]:
        for found in speech.run(_estimate, model, aligner, alignment, options, divided):
            transforms.update(found.transforms)
            yield from found.parts.items()

    starts = speech.source.transforms
    transforms.update(adapter.transforms(parts_of_divided(), num_parts=num_shards, starts=starts))
    return speech.with_source(speech.source.with_transforms(transforms))


def readapt(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, options: FmllrOptions
) -> tuple[TranscribedSpeech, Model]:
    """`adapt`, as the `transform` of a training schedule."""
    return adapt(speech, model, model, alignment, options), model


def _estimate(
    speech: TranscribedSpeech,
    model: Model,
    aligner: Model,
    alignment: Alignment,
    options: FmllrOptions,
    divided: frozenset[str],
) -> Callable[[Shard], _ShardEstimate]:
    adapter = Adapter(model, aligner, speech.lang.silence, options)
    starts = speech.source.transforms

    def work(shard: Shard) -> _ShardEstimate:
        evidence = Evidence(
            current=speech.features(shard),
            plain=speech.plain_features(shard),
            occupancy=Occupancy.from_alignment(alignment[shard.number]),
            frames_of=_frames_of_speakers(speech, shard),
        )
        found = _ShardEstimate(transforms={}, parts={})
        for speaker, stats in adapter.statistics(evidence):
            if speaker in divided:
                found.parts[speaker] = stats
            else:
                whole = [(speaker, stats)]
                found.transforms.update(
                    adapter.transforms(whole, num_parts={speaker: 1}, starts=starts)
                )
        return found

    return work


def _speakers(speech: TranscribedSpeech, shard: Shard) -> list[str]:
    return [speech.data.speaker_of[utterance] for utterance in shard.utterances]


def _frames_of_speakers(speech: TranscribedSpeech, shard: Shard) -> dict[str, Ints]:
    speakers, speaker_of_utterance = np.unique(_speakers(speech, shard), return_inverse=True)
    speaker_of_frame = speaker_of_utterance[rows_of(shard.offsets)]
    ends = np.cumsum(np.bincount(speaker_of_frame, minlength=len(speakers)))
    frames = np.split(np.argsort(speaker_of_frame, kind="stable"), ends[:-1])
    return dict(zip(speakers.tolist(), frames, strict=True))


def align_adapting(
    speech: TranscribedSpeech,
    model: Model,
    aligner: Model,
    options: AlignOptions,
    fmllr: FmllrOptions,
) -> tuple[TranscribedSpeech, Alignment]:
    """Align speech that has no transforms with `aligner`, adapt it, and align it with `model`."""
    adapted = adapt(speech, model, aligner, best_paths(speech, aligner, options), fmllr)
    return adapted, best_paths(adapted, model, options)


def alignment_model(speech: TranscribedSpeech, model: Model, alignment: Alignment) -> Model:
    """Kaldi's final.alimdl: posteriors from the adapted features, moments from the plain ones."""
    stats = speech.total(_two_feature_statistics, model, alignment)
    return replace(update(model, stats, UpdateOptions()), transitions=model.transitions)


def _two_feature_statistics(
    speech: TranscribedSpeech, model: Model, alignment: Alignment
) -> Callable[[Shard], Statistics]:
    scorer = make_scorer(model.gaussians, model.states)

    def work(shard: Shard) -> Statistics:
        ids = alignment[shard.number]
        posteriors = scene_posteriors(speech, shard, model, scorer, ids)
        occupancy = Occupancy.in_scenes(ids, shard.offsets, posteriors)
        adapted = speech.features(shard)
        return accumulate(model, scorer, adapted, occupancy, observed=speech.plain_features(shard))

    return work
