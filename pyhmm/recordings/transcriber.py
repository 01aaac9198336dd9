"""Recognising the words of a recording."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.lattice.word_rules import WordRule
from pyhmm.recordings.adaptation import adapted_features
from pyhmm.recordings.frames import Frames, Source, load_audio, make_frames
from pyhmm.recordings.language import build_language, read_language
from pyhmm.recordings.records import Transcript, Word
from pyhmm.recordings.system import folder_of, load_system
from pyhmm.search.scorer import Scorer, make_scorer
from pyhmm.search.trellis import Pruning
from pyhmm.search.windows import Effort, long_path

_WINDOW = 3000
_LONGEST_WORD = 200  # phones


class Transcriber:
    """Recognises words, and finds their times and phones. Threads may share one.

    It searches the directory `graph`, which is MODEL/graph by default, or else a graph that it
    builds from `lexicon` and the ARPA file `lm`. The other arguments are as for `Aligner`.
    """

    def __init__(
        self,
        model: str | PathLike[str],
        *,
        graph: str | PathLike[str] | None = None,
        lexicon: str | PathLike[str] | None = None,
        lm: str | PathLike[str] | None = None,
        lm_weight: float = 12.0,
        mfcc_config: str | PathLike[str] | None = None,
    ) -> None:
        if (lexicon is None) != (lm is None) or (graph is not None and lm is not None):
            raise InputError("these do not make one graph; give --graph, or --lexicon and --lm")
        if not 1 <= lm_weight <= 100:
            raise InputError("the LM weight is out of range; give 1 to 100")
        self._system = system = load_system(
            Path(model),
            lexicon=None if lexicon is None else Path(lexicon),
            mfcc_config=None if mfcc_config is None else Path(mfcc_config),
        )
        if system.may_be_adapted and system.model.front_end.transform is not None:
            system.warn_of_doubts("it may hear worse than it should")  # SAT mostly follows LDA
        if lm is None:
            self._language = read_language(Path(graph or folder_of(Path(model)) / "graph"), system)
        else:
            self._language = build_language(Path(lm), system)
        self._efforts = [
            Effort(_WINDOW, Pruning(1 / lm_weight, b, 7000, 200)) for b in (15.0, 30.0)
        ]
        self._first = self._second = make_scorer(system.model.gaussians, system.model.states)
        if system.unadapted is not system.model:
            self._first = make_scorer(system.unadapted.gaussians, system.unadapted.states)

    def transcribe(
        self, audio: Source, *, rate: int | None = None, channel: int | None = None
    ) -> Transcript:
        """`audio` is a file, or an array of samples at `rate`. `channel` counts from 0."""
        system = self._system
        sound = load_audio(audio, rate, channel)
        frames = make_frames(sound, system.extraction, system.model.front_end)
        ids, words = self._search(self._first, frames.features)
        if (adapted := adapted_features(system, frames.features, ids)) is not None:
            ids, words = self._search(self._second, adapted)
        return Transcript(frames.duration, tuple(self._words(ids, words.tolist(), frames)))

    def _search(self, scorer: Scorer, features: Floats) -> tuple[Ints, Ints]:
        graph = self._language.graph
        start = self._language.start
        path = long_path(graph, start, scorer, features, self._efforts, self._system.scenes)
        if path is None:
            raise InputError("no path of the graph fits the audio; check the graph")
        ids = graph.labels[path]
        words = graph.words[path]
        return ids[ids > 0], words[words > 0]

    def _words(self, ids: Ints, words: list[int], frames: Frames) -> Iterator[Word]:
        phones, edges = (a.tolist() for a in self._system.model.transitions.phone_segments(ids))
        for word, first, end in _cut(phones, words, self._language.rule):
            text = self._language.words[word]
            yield self._system.timed_word(text, ids, edges[first : end + 1], frames)


def _cut(phones: Sequence[int], words: Sequence[int], rule: WordRule) -> list[tuple[int, int, int]]:
    """Each word with its range of phones. A word that the recording breaks off may be left out."""
    origins: dict[tuple[int, int], tuple[int, int]] = {}  # by phones and words used so far
    waiting = [(0, 0)]
    furthest = (0, 0)
    while waiting and furthest != (len(phones), len(words)):
        place, done = here = waiting.pop()
        furthest = max(furthest, here)
        ahead = tuple(phones[place : place + _LONGEST_WORD])
        for word, size in rule.cuts(ahead, words[done] if done < len(words) else None)[0]:
            if (there := (place + size, done + (word > 0))) not in origins:
                origins[there] = here
                waiting.append(there)
    spans = []
    while furthest in origins:
        (end, after) = furthest
        furthest = origins[furthest]
        if after > furthest[1] and end > furthest[0]:
            spans.append((words[furthest[1]], furthest[0], end))
    return spans[::-1]
