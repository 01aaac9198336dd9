"""Transcribed speech, cut into shards that threads work on one at a time."""

import hashlib
import logging
import zlib
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of
from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.formats.kaldi.fst import Fst
from pyhmm.graph.graph import Graph
from pyhmm.graph.lang import Lang
from pyhmm.graph.transcripts import transcript_graphs
from pyhmm.jobs.sharing import share_out, share_sum
from pyhmm.jobs.sums import Sums
from pyhmm.model.model import Model
from pyhmm.parallel import thread_map
from pyhmm.train.cache import ArrayCache

log = logging.getLogger(__name__)
Result = TypeVar("Result")

# Shards depend on the data alone, so sums are taken in the same order for any number of jobs.
_FEWEST_SHARDS = 8
_MIN_SHARD_FRAMES = 10_000
_MAX_SHARD_FRAMES = 130_000


@dataclass(frozen=True)
class Shard:
    """U utterances, whose T frames lie end to end."""

    number: int
    utterances: list[str]
    offsets: Ints  # (U + 1,) frames

    @property
    def num_frames(self) -> int:
        return int(self.offsets[-1])

    def split(self, by_frame: np.ndarray) -> dict[str, np.ndarray]:
        """Each utterance's view of a (T, ...) array."""
        return dict(zip(self.utterances, np.split(by_frame, self.offsets[1:-1]), strict=True))


class TranscribedSpeech:
    """Features with their transcripts and lexicon. `jobs` is how many threads work on them."""

    def __init__(
        self, source: FeatureSource, lang: Lang, jobs: int, shards: list[Shard] | None = None
    ) -> None:
        self.source = source
        self.data = source.data
        self.lang = lang
        self.jobs = jobs
        self.shards = shards or _cut({u: source.num_frames(u) for u in self._transcripts})
        self._cache = ArrayCache(keeps=shards is None)  # a job passes over its shards only once

    def portable(self) -> tuple[FeatureSource, Lang, int, list[Shard]]:
        return self.source, self.lang, 1, self.shards

    @property
    def num_frames(self) -> int:
        return sum(shard.num_frames for shard in self.shards)

    def with_source(self, source: FeatureSource) -> "TranscribedSpeech":
        """Other features of the same frames. The two share a cache, which holds the last used."""
        changed = copy(self)
        changed.source = source
        return changed

    def map(self, work: Callable[[Shard], Result]) -> Iterator[Result]:
        """On this process's threads."""
        return thread_map(work, self.shards, self.jobs)

    def run(
        self, task: Callable[..., Callable[[Shard], Result]], *arguments: Any
    ) -> Iterator[Result]:
        """Each shard's result of `task(speech, *arguments)`, from threads or a launcher's jobs."""
        return share_out(task, (self, *arguments), self.shards, self.jobs)

    def total(self, task: Callable[..., Callable[[Shard], Sums]], *arguments: Any) -> Sums:
        """As `run`, summing results that are tuples of arrays."""
        return share_sum(task, (self, *arguments), self.shards, self.jobs)

    def features(self, shard: Shard, keep: bool = True) -> Floats:
        """(T, D) after the speakers' transforms, if any. `keep` caches them."""
        source = self.source
        if not source.transforms:
            return self.plain_features(shard, keep)

        def adapt() -> list[Floats]:
            parts = shard.split(self.plain_features(shard, keep)).items()
            return [np.concatenate([source.adapted(*part) for part in parts])]

        (features,) = self._cache.get(("adapted", shard.number), source, adapt) if keep else adapt()
        return features

    def plain_features(self, shard: Shard, keep: bool = True) -> Floats:
        """(T, D) without the speakers' transforms."""

        def load() -> list[Floats]:
            return [np.concatenate([self.source.load_plain(u) for u in shard.utterances])]

        key = ("plain", shard.number)
        owner = self.source.front_end
        (features,) = self._cache.get(key, owner, load) if keep else load()
        return features

    def graphs(self, shard: Shard, model: Model, transition_scale: float) -> tuple[Graph, Ints]:
        """As `transcript_graphs`; kept for as long as the model's units stay the same."""

        def build() -> list[np.ndarray]:
            words = [self._transcripts[u] for u in shard.utterances]
            graph, starts = transcript_graphs(words, self._lexicon, model, transition_scale)
            return [*graph, starts]

        key = ("graphs", transition_scale, shard.number)
        *parts, starts = self._cache.get(key, model.context, build)
        return Graph(*parts), starts

    def utterances_also_in(self, other: "TranscribedSpeech") -> list[str]:
        """Those with the id, words and length of one there, or with its features or audio."""
        theirs = {mark for marks in other._marks().values() for mark in marks}
        return [u for u, marks in self._marks().items() if not theirs.isdisjoint(marks)]

    def _marks(self) -> dict[str, list[object]]:
        names = ("feats.scp",) if self.data.segments else ("feats.scp", "wav.scp")
        tables = [self.data.table(name) for name in names if (self.data.path / name).exists()]
        return {
            u: [(u, self.source.num_frames(u), *words), *(t[u] for t in tables if u in t)]
            for u, words in self._transcripts.items()
        }

    @property
    def digest(self) -> str:
        """Changes with the features, the transcripts or the lexicon."""
        sums = list(self.run(_checksum))
        facts = (
            sums,
            self._transcripts,
            self.data.speaker_of,
            self.lang.silence,
            zlib.crc32(self._lexicon.arcs.tobytes()),
        )
        return hashlib.sha256(repr(facts).encode()).hexdigest()

    @cached_property
    def _lexicon(self) -> Fst:
        return self.lang.lexicon_fst()

    @cached_property
    def _transcripts(self) -> dict[str, list[int]]:
        path = self.data.path / "text"
        text = self.data.transcripts(self.lang.words)
        usable = [u for u in self.source.utterances if u in text]
        if not usable:
            raise InputError("no utterance with features is here; check the utterance ids", path)
        if lacking := sorted(set(self.data.utterances) - set(usable)):
            log.warning("%d utterances lack text or features, such as %s", len(lacking), lacking[0])
        self.data.require_case_of(self.lang.words)
        ids = {u: self.lang.word_ids(text[u], path, self.data.transcript_line(u)) for u in usable}
        words = [(word, u) for u in usable for word in text[u]]
        if unknown := [(word, u) for word, u in words if word not in self.lang.words]:
            word, utterance = unknown[0]
            line = self.data.transcript_line(utterance)
            problem = f'{len(unknown)} of {len(words)} words, such as "{word}", are unknown'
            if len(unknown) == len(words):
                cure = "use the lexicon's words, in the lexicon's letter case"
                raise InputError(f"{problem}; {cure}", path, line)
            log.warning("%s:%d: %s, and count as the OOV word", path, line, problem)
        return ids


def _checksum(speech: TranscribedSpeech) -> Callable[[Shard], int]:
    return lambda shard: zlib.crc32(speech.features(shard).reshape(-1).data)


def _cut(lengths: dict[str, int]) -> list[Shard]:
    names = list(lengths)
    edges = offsets_of(list(lengths.values()))
    total = int(edges[-1])
    size = np.clip(total // _FEWEST_SHARDS + 1, _MIN_SHARD_FRAMES, _MAX_SHARD_FRAMES)
    count = -(-total // size)  # rounded up
    cuts = np.unique([0, *np.searchsorted(edges, np.arange(1, count) * total / count), len(names)])
    return [
        Shard(number, utterances=names[first:end], offsets=edges[first : end + 1] - edges[first])
        for number, (first, end) in enumerate(pairwise(cuts))
    ]
