"""Unsupervised fMLLR: speakers' transforms from the lattices of a first pass of recognition."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.table import read_table
from pyhmm.formats.lattice import Lattice
from pyhmm.jobs.sharing import share_out, threads_within
from pyhmm.lattice.posteriors import frame_posteriors
from pyhmm.model.model import Model
from pyhmm.parallel import thread_map
from pyhmm.search.recognise import Recogniser
from pyhmm.train.adaptation.fmllr import (
    Adapter,
    Evidence,
    FmllrOptions,
    FmllrStatistics,
    Transforms,
    warn_of_unadapted,
)
from pyhmm.train.statistics import Occupancy

_Heard = tuple[str, Lattice | None]  # an utterance and its lattice


@dataclass(frozen=True)
class TwoPasses:
    source: FeatureSource  # without transforms
    first_lattices: Sequence[Path]
    aligner: Model  # that made them
    model: Model
    recogniser: Recogniser  # of `model`, for the second estimate
    acoustic_scale: float
    silence: Sequence[int]
    options: FmllrOptions


class _JobEstimate(NamedTuple):
    transforms: Transforms
    num_unheard: int  # utterances without a first lattice


def estimate_transforms(passes: TwoPasses, jobs: int, threads_each: int) -> Transforms:
    """From the first lattices, then again from lattices of the features that those adapt."""
    num_parts = min(jobs, len(passes.source.data.utterances_of))
    arguments = (passes, num_parts, threads_within(jobs, threads_each))
    transforms: Transforms = {}
    num_unheard = 0
    for found in share_out(_estimate_part, arguments, num_parts, threads=1):
        transforms |= found.transforms
        num_unheard += found.num_unheard
    if num_unheard == len(passes.source.utterances):
        problem = f"no utterance of {passes.source.data.path} has a lattice here"
        raise InputError(f"{problem}; decode that data", passes.first_lattices[0].parent)
    warn_of_unadapted(transforms, passes.options)
    return transforms


def _estimate_part(
    passes: TwoPasses, num_parts: int, threads: int
) -> Callable[[int], _JobEstimate]:
    source = passes.source
    speaker_of = source.data.speaker_of
    first_adapter = Adapter(passes.model, passes.aligner, passes.silence, passes.options)
    second_adapter = Adapter(passes.model, passes.model, passes.silence, passes.options)
    with_features = set(source.utterances)
    parts = source.data.split(num_parts)

    def estimate(
        adapter: Adapter,
        current: FeatureSource,
        heard: Iterable[_Heard],
        num_utterances: Counter[str],
    ) -> Transforms:
        """Features that `current` adapts are decoded afresh."""

        def statistics(entry: _Heard) -> list[tuple[str, FmllrStatistics]]:
            utterance, lattice = entry
            plain = source.load(utterance)
            features = current.adapted(utterance, plain)
            if current is not source and (found := passes.recogniser.decode_features(features)):
                lattice = found.lattice
            evidence = Evidence(
                plain=plain,
                current=features,
                occupancy=_occupancy(lattice, utterance, len(plain), passes),
                frames_of={speaker_of[utterance]: slice(None)},
            )
            return list(adapter.statistics(evidence))

        return adapter.transforms(
            chain.from_iterable(thread_map(statistics, heard, threads)),
            num_parts=num_utterances,
            starts=current.transforms,
            threads=threads,
        )

    def work(job: int) -> _JobEstimate:
        utterances = [u for u in parts[job] if u in with_features]
        num_utterances = Counter(speaker_of[utterance] for utterance in utterances)
        archives = passes.first_lattices
        # Those of other jobs are read only if they were split otherwise.
        own_first = [*archives[job : job + 1], *archives[:job], *archives[job + 1 :]]
        unheard = dict.fromkeys(utterances)
        first = estimate(first_adapter, source, _lattices(own_first, unheard), num_utterances)
        again = ((utterance, None) for utterance in utterances)
        second = estimate(second_adapter, source.with_transforms(first), again, num_utterances)
        return _JobEstimate(transforms=second, num_unheard=len(unheard))

    return work


def _lattices(archives: Sequence[Path], wanted: dict[str, None]) -> Iterator[_Heard]:
    """Leaves in `wanted` the utterances that have none."""
    for archive in archives:
        if not wanted:
            break
        for utterance, lattice in read_table(archive, read_lattice):
            if utterance in wanted:
                del wanted[utterance]
                yield utterance, lattice
    yield from wanted.items()


def _occupancy(
    lattice: Lattice | None, utterance: str, num_frames: int, passes: TwoPasses
) -> Occupancy:
    if lattice is None or not len(lattice.alignments):
        return Occupancy.from_alignment(np.zeros(0, np.int32))
    frames, ids, weights = frame_posteriors(lattice, passes.acoustic_scale)
    if (
        not len(ids)
        or frames[-1] + 1 != num_frames
        or ids.min() < 1
        or ids.max() > passes.model.transitions.num_ids
    ):
        problem = f'the lattice of "{utterance}" is not of these features and this model'
        raise InputError(f"{problem}; decode again", passes.first_lattices[0].parent)
    return Occupancy(frames=frames, ids=ids, weights=weights, scenes=np.zeros_like(ids))
