"""The second pass of a speaker-adapted model."""

from functools import reduce

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.features.transforms import apply_transform
from pyhmm.recordings.system import System
from pyhmm.train.fmllr import Adapter, FmllrOptions, FmllrStatistics
from pyhmm.train.statistics import Occupancy

_STRETCH = 3000  # frames that share a transform, so that it follows a change of speaker


def adapted_features(system: System, features: Floats, ids: Ints) -> Floats | None:
    """From a first pass's transition ids, 0 for frames to ignore.

    None if the model is not speaker-adapted, or there is too little speech for a transform.
    """
    if system.unadapted is system.model:
        return None
    adapter = Adapter(system.model, system.unadapted, system.silent_phones, FmllrOptions())
    count = max(1, len(ids) // _STRETCH)
    stretches = np.array_split(features, count)
    statistics = [
        adapter.statistics(part, adapter.averages(part, Occupancy.from_alignment(heard)))
        for part, heard in zip(stretches, np.array_split(ids, count), strict=True)
    ]
    overall = adapter.transform(reduce(FmllrStatistics.plus, statistics))
    if overall is adapter.identity:
        return None
    transforms = [adapter.transform(s, overall) for s in statistics] if count > 1 else [overall]
    return np.concatenate(list(map(apply_transform, stretches, transforms)))
