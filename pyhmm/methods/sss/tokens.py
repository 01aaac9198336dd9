"""Tokens: the spoken examples of each phone, cut out of aligned speech."""

import logging
import math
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
    """What a question can ask about a token. PHONE tells apart the word positions of one phone."""

    LEFT = 0
    PHONE = 1
    RIGHT = 2
    ENVIRONMENT = 3


@dataclass(frozen=True)
class Tokens:
    """N tokens, end to end."""

    frames: Floats  # (T, D)
    offsets: Ints  # (N + 1,) each token's first frame
    contexts: Ints  # (N, 4) each token's value on each Axis: three phones and an environment

    def __len__(self) -> int:
        return len(self.contexts)

    @classmethod
    def joined(cls, parts: Sequence["Tokens"]) -> "Tokens":
        return cls(
            frames=as_float32(np.concatenate([part.frames for part in parts])),
            offsets=offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            contexts=np.concatenate([part.contexts for part in parts]),
        )


def collect_tokens(
    speech: TranscribedSpeech,
    alignment: Alignment,
    source: Transitions,
    groups: Sequence[Sequence[int]],
    environment_of: Mapping[str, int],
) -> list[Tokens]:
    """The tokens of each group of phones. An utterance that is not listed is in environment 0."""

    def cut(shard: Shard) -> list[Tokens]:
        triphones, edges = phone_tokens(alignment[shard.number], shard.offsets, source)
        starts = edges[:-1]
        sizes = np.diff(edges)
        utterances = rows_of(shard.offsets)[starts]
        environments = np.array([environment_of.get(u, 0) for u in shard.utterances])
        contexts = np.column_stack([triphones, environments[utterances]])
        features = speech.features(shard)
        by_group = []
        for phones in groups:
            own = np.isin(contexts[:, Axis.PHONE], phones)
            frames = features[ranges(starts[own], sizes[own])]
            by_group.append(Tokens(frames, offsets_of(sizes[own]), contexts[own]))
        return by_group

    stride = math.ceil(speech.num_frames / _MOST_FRAMES)
    shards = speech.shards[::stride]
    if len(shards) < len(speech.shards):
        log.info(
            "the nets are grown from %d of %d parts of the data", len(shards), len(speech.shards)
        )
    by_shard = thread_map(cut, shards, speech.jobs)
    return [Tokens.joined(parts) for parts in zip(*by_shard, strict=True)]
