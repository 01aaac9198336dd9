"""The spoken examples of each phone, cut out of aligned speech."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32, offsets_of, ranges, rows_of
from pyhmm.model.transitions import Transitions
from pyhmm.parallel import thread_map
from pyhmm.train.alignment import Alignment
from pyhmm.train.contexts import phone_tokens
from pyhmm.train.speech import Shard, TranscribedSpeech

log = logging.getLogger(__name__)
_MOST_FRAMES = 4_000_000  # all are held in memory


class Axis(IntEnum):
    """What a state's classes restrict. PHONE tells apart the word positions of one phone."""

    LEFT = 0
    PHONE = 1
    RIGHT = 2
    ENVIRONMENT = 3


@dataclass(frozen=True)
class Tokens:
    frames: Floats  # (T, D)
    offsets: Ints  # (N + 1,)
    contexts: Ints  # (N, 4) by Axis

    def __len__(self) -> int:
        return len(self.contexts)


def collect_tokens(
    speech: TranscribedSpeech,
    alignment: Alignment,
    source: Transitions,
    groups: Sequence[Sequence[int]],
    environment_of: Mapping[str, int],
) -> list[Tokens]:
    """The tokens of each group of phones. An utterance that is not listed is in environment 0."""

    def cut(shard: Shard) -> list[tuple[Floats, Ints, Ints]]:
        triphones, edges = phone_tokens(alignment[shard.number], shard.offsets, source)
        environments = np.array([environment_of.get(u, 0) for u in shard.utterances])
        contexts = np.column_stack([triphones, environments[rows_of(shard.offsets)[edges[:-1]]]])
        features = speech.features(shard)
        starts = edges[:-1]
        sizes = np.diff(edges)
        masks = (np.isin(contexts[:, Axis.PHONE], phones) for phones in groups)
        return [(features[ranges(starts[m], sizes[m])], sizes[m], contexts[m]) for m in masks]

    shards = speech.shards[:: -(-speech.num_frames // _MOST_FRAMES)]
    if len(shards) < len(speech.shards):
        log.info(
            "the nets are grown from %d of %d parts of the data", len(shards), len(speech.shards)
        )
    joined = (
        map(np.concatenate, zip(*parts, strict=True))
        for parts in zip(*thread_map(cut, shards, speech.jobs), strict=True)
    )
    return [Tokens(as_float32(frames), offsets_of(sizes), rows) for frames, sizes, rows in joined]
