"""Scene-adaptive training: one fMLLR transform for each scene, as SAT has one for each speaker.

The transforms are part of the model, so a search chooses among them and needs no second pass.
"""

from collections.abc import Callable, Mapping
from itertools import chain

import numpy as np

from pyhmm.arrays import rows_of
from pyhmm.model.model import Model
from pyhmm.search.scorer import make_scorer
from pyhmm.train.adaptation.fmllr import Adapter, Evidence, FmllrOptions, FmllrStatistics
from pyhmm.train.alignment import Alignment
from pyhmm.train.scenes import scene_posteriors
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Occupancy

_OPTIONS = FmllrOptions(silence_weight=1.0)  # pauses tell most about a scene's noise


def fit_scene_transforms(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, tags: Mapping[str, int] | None
) -> Model:
    """The model with better transforms. An utterance counts in its tagged or likeliest scene."""
    names = model.states.scene_names
    adapter = _adapter(speech, model, scene=0)
    before = model.states.transforms
    found = adapter.transforms(
        chain.from_iterable(speech.run(_scene_statistics, model, alignment, tags and dict(tags))),
        num_parts=dict.fromkeys(names, len(speech.shards)),
        starts={} if before is None else dict(zip(names, before, strict=True)),
        threads=speech.jobs,
    )
    return model.with_scene_transforms(np.array([found[name] for name in names], np.float64))


def _adapter(speech: TranscribedSpeech, model: Model, scene: int) -> Adapter:
    """For frames that the scene's transform has been applied to."""
    alone = model.in_scene(scene).with_scene_transforms(None)
    return Adapter(alone, alone, speech.lang.silence, _OPTIONS)


def _scene_statistics(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, tags: Mapping[str, int] | None
) -> Callable[[Shard], list[tuple[str, FmllrStatistics]]]:
    states = model.states
    scorer = make_scorer(model.gaussians, states)
    adapters = [_adapter(speech, model, scene) for scene in range(states.num_scenes)]

    def work(shard: Shard) -> list[tuple[str, FmllrStatistics]]:
        ids = alignment[shard.number]
        posteriors = scene_posteriors(speech, shard, model, scorer, ids, tags)
        scene_of_frame = posteriors.argmax(axis=1)[rows_of(shard.offsets)]
        features = speech.features(shard)
        parts: list[tuple[str, FmllrStatistics]] = []
        for scene, name in enumerate(states.scene_names):
            own = scene_of_frame == scene
            plain = features[own]
            evidence = Evidence(
                plain=plain,
                current=states.transformed(plain, scene),
                occupancy=Occupancy.from_alignment(ids[own]),
                frames_of={name: slice(None)},
            )
            parts += adapters[scene].statistics(evidence)
        return parts

    return work
