"""Speaker adaptation of transcribed speech, and the model that comes before any transform."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pyhmm.arrays import Floats, rows_of
from pyhmm.model.model import Model
from pyhmm.search.scorer import make_scorer
from pyhmm.train.alignment import Alignment, AlignOptions, best_paths
from pyhmm.train.fmllr import Adapter, FmllrOptions, FmllrStatistics, by_speaker
from pyhmm.train.scenes import scene_posteriors
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Occupancy, Statistics, accumulate
from pyhmm.train.update import UpdateOptions, update

_Found = tuple[dict[str, Floats], dict[str, FmllrStatistics]]


def adapt(
    speech: TranscribedSpeech,
    model: Model,
    aligner: Model,
    alignment: Alignment,
    options: FmllrOptions,
) -> None:
    """Give `speech` new transforms for `model`. `aligner` suits its features as they are now."""
    spans = Counter(s for shard in speech.shards for s in set(_speakers(speech, shard)))
    divided = frozenset(speaker for speaker, count in spans.items() if count > 1)
    transforms: dict[str, Floats] = {}

    def unfinished() -> Iterator[tuple[str, FmllrStatistics]]:
        for done, parts in speech.run(_estimate, model, aligner, alignment, options, divided):
            transforms.update(done)
            yield from parts.items()

    adapter = Adapter(model, aligner, speech.lang.silence, options)
    for speaker, stats in by_speaker(unfinished(), spans):
        transforms[speaker] = adapter.transform(stats, speech.source.transforms.get(speaker))
    everyone = {s: transforms.get(s, adapter.identity) for s in speech.data.utterances_of}
    speech.use(speech.source.with_transforms(everyone))


def _speakers(speech: TranscribedSpeech, shard: Shard) -> list[str]:
    return [speech.data.speaker_of[utterance] for utterance in shard.utterances]


def _estimate(
    speech: TranscribedSpeech,
    model: Model,
    aligner: Model,
    alignment: Alignment,
    options: FmllrOptions,
    divided: frozenset[str],
) -> Callable[[Shard], _Found]:
    """Transforms of the speakers that lie within a shard, and statistics of the others."""
    adapter = Adapter(model, aligner, speech.lang.silence, options)

    def work(shard: Shard) -> _Found:
        occupancy = Occupancy.from_alignment(alignment[shard.number])
        averages = adapter.averages(speech.features(shard), occupancy)
        plain = speech.plain_features(shard)
        speakers, numbers = np.unique(_speakers(speech, shard), return_inverse=True)
        owners = numbers[rows_of(shard.offsets)]
        frames = np.split(
            np.argsort(owners, kind="stable"),
            np.cumsum(np.bincount(owners, minlength=len(speakers))),
        )
        found: _Found = {}, {}
        for speaker, own in zip(speakers.tolist(), frames, strict=False):
            stats = adapter.statistics(plain[own], averages[own])
            if speaker in divided:
                found[1][speaker] = stats
            else:
                found[0][speaker] = adapter.transform(stats, speech.source.transforms.get(speaker))
        return found

    return work


def align_adapting(
    speech: TranscribedSpeech,
    model: Model,
    aligner: Model,
    options: AlignOptions,
    fmllr: FmllrOptions,
) -> Alignment:
    """Align speech that has no transforms with `aligner`, adapt it, and align it with `model`."""
    adapt(speech, model, aligner, best_paths(speech, aligner, options), fmllr)
    return best_paths(speech, model, options)


def alignment_model(speech: TranscribedSpeech, model: Model, alignment: Alignment) -> Model:
    """The same Gaussians, estimated from the frames that they take but without the transforms."""
    unadapted = update(
        model, speech.total(_two_feature_statistics, model, alignment), UpdateOptions()
    )
    return replace(unadapted, transitions=model.transitions)


def _two_feature_statistics(
    speech: TranscribedSpeech, model: Model, alignment: Alignment
) -> Callable[[Shard], Statistics]:
    scorer = make_scorer(model.gaussians, model.states)

    def work(shard: Shard) -> Statistics:
        ids = alignment[shard.number]
        occupancy = Occupancy.in_scenes(
            ids, shard.offsets, scene_posteriors(speech, shard, model, scorer, ids)
        )
        return accumulate(
            model, scorer, speech.features(shard), occupancy, speech.plain_features(shard)
        )

    return work
