"""Aligning a recording with its transcript."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import groupby, pairwise
from os import PathLike
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.corpus.lexicon import Pronunciation, in_fixed_order
from pyhmm.errors import InputError
from pyhmm.recordings.adaptation import adapted_features
from pyhmm.recordings.filler import Filler
from pyhmm.recordings.frames import Frames, Source, load_audio, make_frames
from pyhmm.recordings.mismatches import find_mismatches, out_of_order, trusted_frames
from pyhmm.recordings.records import Transcript, Word
from pyhmm.recordings.spelling import Speller, Token
from pyhmm.recordings.system import System, load_system
from pyhmm.recordings.tags import is_tag
from pyhmm.recordings.transcript_graph import (
    GAP_SPEECH,
    Slot,
    TranscriptGraph,
    Variant,
    owner_of,
    transcript_graph,
)
from pyhmm.search.trellis import Pruning
from pyhmm.search.windows import Effort, long_path

# The frames of each, times its most tokens, bound the memory.
_EFFORTS = (
    Effort(3000, Pruning(0.1, 25.0, 2000)),
    Effort(3000, Pruning(0.1, 100.0, 4000)),
    Effort(6000, Pruning(0.1, 400.0, 8000)),
)


class _Passes:
    """What scores the frames before adaptation, and after it."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.first = self.second = Filler(system.unadapted, system.silent_states)
        if system.model is not system.unadapted:
            self.second = Filler(system.model, system.silent_states)


class Aligner:
    """Finds when each word and phone of a transcript is spoken. Threads may share one.

    `model` is a model directory or file of pyhmm's, Kaldi's or HTK's. `mfcc_config` holds the MFCC
    options of a model that does not record them.
    """

    def __init__(
        self,
        model: str | PathLike[str],
        lexicon: str | PathLike[str],
        *,
        mfcc_config: str | PathLike[str] | None = None,
    ) -> None:
        config = None if mfcc_config is None else Path(mfcc_config)
        self._system = system = load_system(Path(model), Path(lexicon), config)
        self._entries: dict[str, list[Pronunciation]] = {}
        for entry in system.lexicon:
            self._entries.setdefault(entry.word, []).append(entry)
        self._speller = Speller(self._entries)
        self._passes = _Passes(system)

    def align(
        self, audio: Source, text: str, *, rate: int | None = None, channel: int | None = None
    ) -> Transcript:
        """`audio` is a file, or an array of samples at `rate`. `channel` counts from 0."""
        system = self._system
        sound = load_audio(audio, rate, channel)
        frames = make_frames(sound, system.extraction, system.model.front_end)
        return self._align_frames(frames, text)

    def knows(self, word: str) -> bool:
        """Whether the lexicon has the word, as it would be looked up in a transcript."""
        tokens = self._speller.tokens(word)
        return len(tokens) == 1 and tokens[0].entry is not None

    def _align_frames(self, frames: Frames, text: str) -> Transcript:
        system = self._system
        tokens = self._speller.tokens(text)
        if not tokens:
            raise InputError("the transcript has no words; write what is said")
        network = transcript_graph([*map(self._slot, tokens)], system.model, system.silence)
        found = self._read_path(network, self._path(network, self._passes, frames), tokens, frames)
        if found.mismatches and system.doubted and (passes := self._passes_in_doubt):
            other = self._read_path(network, self._path(network, passes, frames), tokens, frames)
            fits_better = len(other.mismatches) < len(found.mismatches)
            if fits_better and len(other.words) >= len(found.words):
                return other
        return found

    @cached_property
    def _passes_in_doubt(self) -> _Passes | None:
        """For a second try at what did not fit, if the model may have lost its alignment model."""
        system = self._system
        system.warn_of_doubts("a mismatch may be its fault and not the transcript's")
        return _Passes(system.broadened()) if system.may_be_adapted else None

    def _path(self, network: TranscriptGraph, passes: _Passes, frames: Frames) -> Ints:
        path = self._search(network, passes.first, frames.features)
        ids = network.graph.labels[path]
        ids = np.where(ids > network.num_ids, 0, ids)[ids > 0]
        if (adapted := adapted_features(passes.system, frames.features, ids)) is not None:
            path = self._search(network, passes.second, adapted)
        return path

    def _slot(self, token: Token) -> Slot:
        """The word is given, so only how likely its pronunciations are beside each other counts."""
        entries = in_fixed_order(
            replace(entry, word=token.written)
            for word in token.entries
            for entry in self._entries[word]
        )
        numbers = self._system.model.phones
        best = max((e.probability for e in entries), default=1)
        variants = [
            Variant(tuple(numbers[p] for p in e.phones), math.log(best / e.probability), e.silence)
            for e in entries
        ]
        # One phone for a tag, such as SIL or spn, stands in for sounds that it may not fit.
        is_spelt_out = any(len(entry.phones) > 1 for entry in entries) and is_tag(token.entries[0])
        return Slot(variants, is_event=token.is_tag and not is_spelt_out)

    def _search(self, network: TranscriptGraph, filler: Filler, features: Floats) -> Ints:
        system = self._system
        scorer = filler.scorer_for(features)
        judge = partial(trusted_frames, network, system.silent_states)
        path = long_path(network.graph, 0, scorer, features, _EFFORTS, system.scenes, judge)
        if path is None:
            raise InputError("the model fits no part of the audio; check that it is speech")
        return path

    def _read_path(
        self, network: TranscriptGraph, path: Ints, tokens: Sequence[Token], frames: Frames
    ) -> Transcript:
        graph = network.graph
        emits = graph.labels[path] > 0
        tagged = graph.words[path] > 0
        edges = np.append((np.cumsum(emits) - emits)[tagged], emits.sum())
        owners = owner_of(graph.words[path][tagged])
        arcs = path[emits]
        strays = out_of_order(owners)
        owners[strays] = -1
        kinds = np.where(np.repeat(strays, np.diff(edges)), GAP_SPEECH, network.kinds(arcs))
        words = tuple(self._words(graph.labels[arcs], owners, edges, tokens, frames))
        by_frame = np.repeat(owners, np.diff(edges))
        mismatches = find_mismatches(kinds, by_frame, tokens, frames)
        unknown = tuple(t.written for t in tokens if not t.entries and not t.is_tag)
        return Transcript(frames.duration, words, mismatches, unknown)

    def _words(
        self, ids: Ints, owners: Ints, edges: Ints, tokens: Sequence[Token], frames: Frames
    ) -> Iterator[Word]:
        pieces = zip(owners.tolist(), pairwise(edges.tolist()), strict=True)
        for owner, group in groupby(pieces, key=lambda piece: piece[0]):
            spans = [(first, end) for _, (first, end) in group if end > first]
            if owner < 0 or not spans:
                continue
            token = tokens[owner]
            bounds = [spans[0][0], *(end for _, end in spans)]
            if ids[bounds[0]] > self._system.model.transitions.num_ids:  # the filler's
                start, end = frames.seconds(bounds[0], bounds[-1])
                yield Word(token.written, start, end, phones=())
            else:
                yield self._system.timed_word(token.written, ids, bounds, frames)
