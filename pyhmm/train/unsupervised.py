"""Speaker transforms from what a first pass of recognition heard."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats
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
from pyhmm.train.fmllr import Adapter, FmllrOptions, FmllrStatistics, by_speaker, warn_of_unadapted
from pyhmm.train.statistics import Occupancy

Transforms = dict[str, Floats]
_Part = tuple[Transforms, list[str]]  # and the utterances without a first lattice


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


def estimate_transforms(passes: TwoPasses, jobs: int, threads_each: int) -> Transforms:
    """From the first lattices, then again from lattices of the features that those adapt."""
    count = min(jobs, len(passes.source.data.utterances_of))
    parts = share_out(_estimate_part, (passes, count, threads_within(jobs, threads_each)), count, 1)
    transforms: Transforms = {}
    unheard: list[str] = []
    for found, missing in parts:
        transforms |= found
        unheard += missing
    if len(unheard) == len(passes.source.utterances):
        problem = f"no utterance of {passes.source.data.path} has a lattice here"
        raise InputError(f"{problem}; decode that data", passes.first_lattices[0].parent)
    warn_of_unadapted(transforms, passes.options)
    return transforms


def _estimate_part(passes: TwoPasses, count: int, threads: int) -> Callable[[int], _Part]:
    source = passes.source
    data = passes.source.data
    first, second = (
        Adapter(passes.model, m, passes.silence, passes.options)
        for m in (passes.aligner, passes.model)
    )
    with_features = set(source.utterances)
    parts = data.split(count)

    def estimate(
        adapter: Adapter,
        current: FeatureSource,
        heard: Iterable[tuple[str, Lattice | None]],
        utterances: Sequence[str],
    ) -> Transforms:
        def work(entry: tuple[str, Lattice | None]) -> tuple[str, FmllrStatistics]:
            utterance, lattice = entry
            plain = source.load(utterance)
            features = current.adapted(utterance, plain)
            if current is not source and (found := passes.recogniser.decode_features(features)):
                lattice = found.lattice
            occupancy = _occupancy(lattice, utterance, len(plain), passes)
            return data.speaker_of[utterance], adapter.statistics(
                plain, adapter.averages(features, occupancy)
            )

        def solve(entry: tuple[str, FmllrStatistics]) -> tuple[str, Floats]:
            return entry[0], adapter.transform(entry[1], current.transforms.get(entry[0]))

        sizes = Counter(data.speaker_of[utterance] for utterance in utterances)
        return dict(thread_map(solve, by_speaker(thread_map(work, heard, threads), sizes), threads))

    def work(job: int) -> _Part:
        utterances = [u for u in parts[job] if u in with_features]
        archives = passes.first_lattices
        unheard = dict.fromkeys(utterances)
        # Those of other jobs are read only if they were split otherwise.
        heard = _lattices(
            [*archives[job : job + 1], *archives[:job], *archives[job + 1 :]], unheard
        )
        transforms = estimate(first, source, heard, utterances)
        again = ((utterance, None) for utterance in utterances)
        return estimate(second, source.with_transforms(transforms), again, utterances), list(
            unheard
        )

    return work


def _lattices(
    archives: Sequence[Path], wanted: dict[str, None]
) -> Iterable[tuple[str, Lattice | None]]:
    """Leaves in `wanted` the utterances that have none."""
    for archive in archives:
        for utterance, lattice in read_table(archive, read_lattice) if wanted else ():
            if utterance in wanted:
                del wanted[utterance]
                yield utterance, lattice
    yield from wanted.items()


def _occupancy(
    lattice: Lattice | None, utterance: str, length: int, passes: TwoPasses
) -> Occupancy:
    if lattice is None or not len(lattice.alignments):
        return Occupancy.from_alignment(np.zeros(0, np.int32))
    frames, ids, weights = frame_posteriors(lattice, passes.acoustic_scale)
    if (
        not len(ids)
        or frames[-1] + 1 != length
        or ids.min() < 1
        or ids.max() > passes.model.transitions.num_ids
    ):
        problem = f'the lattice of "{utterance}" is not of these features and this model'
        raise InputError(f"{problem}; decode again", passes.first_lattices[0].parent)
    return Occupancy(frames, ids, weights, np.zeros_like(ids))
