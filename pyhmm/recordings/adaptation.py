"""The second pass of a speaker-adapted model."""

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.features.transforms import apply_transform
from pyhmm.recordings.system import System
from pyhmm.train.adaptation.fmllr import Adapter, Evidence, FmllrOptions, FmllrStatistics
from pyhmm.train.statistics import Occupancy

_STRETCH = 3000  # frames that share a transform, so that it follows a change of speaker


def adapted_features(system: System, features: Floats, ids: Ints) -> Floats | None:
    """(T, D) from a first pass's (T,) transition ids, 0 for frames to ignore.

    Each stretch counts as a speaker, whose transform starts from that of the whole recording.
    None if the model is not speaker-adapted, or there is too little speech for a transform.
    """
    if system.unadapted is system.model:
        return None
    adapter = Adapter(system.model, system.unadapted, system.silent_phones, FmllrOptions())
    count = max(1, len(ids) // _STRETCH)
    names = [str(number) for number in range(count)]
    stretches = np.array_split(features, count)
    parts: list[tuple[str, FmllrStatistics]] = []
    for name, frames, heard in zip(names, stretches, np.array_split(ids, count), strict=True):
        evidence = Evidence(
            plain=frames,
            current=frames,
            occupancy=Occupancy.from_alignment(heard),
            frames_of={name: slice(None)},
        )
        parts.extend(adapter.statistics(evidence))
    pooled = [("all", stats) for _, stats in parts]
    overall = adapter.transforms(pooled, num_parts={"all": count}, starts={})["all"]
    if overall is adapter.identity:
        return None
    transforms = dict.fromkeys(names, overall)
    if count > 1:
        transforms = adapter.transforms(parts, num_parts=dict.fromkeys(names, 1), starts=transforms)
    return np.concatenate(list(map(apply_transform, stretches, transforms.values())))
