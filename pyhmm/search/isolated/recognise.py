"""Recognising a data directory of isolated words, and writing what was heard."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from pyhmm.corpus.sound import Sound, read_speech
from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.jobs.sharing import share_out, threads_within
from pyhmm.parallel import progress, thread_map
from pyhmm.search.isolated.endpoints import find_words, frame_levels
from pyhmm.search.isolated.trigram import Trigram
from pyhmm.search.isolated.words import Candidate, WordRecogniser

log = logging.getLogger(__name__)
_LONGEST_WORD = 30.0  # seconds; the search's memory grows with them


@dataclass(frozen=True)
class HeardWord:
    start: float  # seconds
    end: float
    candidates: list[Candidate]  # best first
    chosen: tuple[str, ...]  # homophones, or the one word that a language model chose

    @property
    def considered(self) -> set[str]:
        return {word for candidate in self.candidates for word in candidate.homophones}


def recognise_data(
    source: FeatureSource,
    recogniser: WordRecogniser,
    trigram: Trigram | None,
    min_pause: float,
    jobs: int,
) -> dict[str, list[HeardWord]]:
    """The words of each utterance. Pauses of `min_pause` seconds part them.

    An infinite `min_pause` means one word an utterance, for which features are enough.
    """
    data = source.data
    if min_pause < math.inf and not (data.path / "wav.scp").exists():
        cure = "add it, or give --one-word true"
        raise InputError(f"pauses are found in the audio; {cure}", data.path / "wav.scp")
    threads = threads_within(jobs, 1)
    parts = min(jobs // threads, len(data.utterances))  # one, unless a launcher's jobs share them
    arguments = (source, recogniser, trigram, min_pause, parts, threads)
    results = (words for part in share_out(_recognise_part, arguments, parts, 1) for words in part)
    heard = dict(zip(data.utterances, results, strict=True))
    if empty := [key for key, words in heard.items() if not words]:
        log.warning("no word was found in %d utterances, such as %s", len(empty), empty[0])
    return heard


def _recognise_part(
    source: FeatureSource,
    recogniser: WordRecogniser,
    trigram: Trigram | None,
    min_pause: float,
    parts: int,
    threads: int,
) -> Callable[[int], list[list[HeardWord]]]:
    data = source.data
    known = set(source.utterances)
    shift = source.frame_shift

    def recognise(item: tuple[str, Sound | None]) -> list[HeardWord]:
        key, sound = item
        if key not in known:
            return []
        features = source.load(key)
        found = []
        for start, end in _spans(sound, len(features), shift, min_pause):
            if (seconds := (end - start) * shift) > _LONGEST_WORD:
                cure = "cut it into words, or decode it with steps/decode.sh"
                raise InputError(f'"{key}" has a word of {seconds:.0f} seconds; {cure}', data.path)
            if candidates := recogniser.recognise(features[start:end]):
                found.append(
                    HeardWord(
                        start=start * shift, end=end * shift, candidates=candidates, chosen=()
                    )
                )
        chosen = _choose([word.candidates for word in found], trigram)
        return [replace(word, chosen=choice) for word, choice in zip(found, chosen, strict=True)]

    def work(part: int) -> list[list[HeardWord]]:
        first = len(data.utterances) * part // parts
        end = len(data.utterances) * (part + 1) // parts
        keys = data.utterances[first:end]
        has_audio = (data.path / "wav.scp").exists()
        sounds = read_speech(replace(data, utterances=keys)) if has_audio else [None] * len(keys)
        results = thread_map(recognise, zip(keys, sounds, strict=True), threads)
        return list(progress(results, "recognising", len(keys)))

    return work


def nbest_lines(heard: Mapping[str, Sequence[HeardWord]], count: int) -> Iterator[str]:
    """Lines of: utterance, place, start, end, rank, log-likelihood, homophones."""
    for key, words in heard.items():
        for place, word in enumerate(words, 1):
            where = f"{key} {place} {word.start:.2f} {word.end:.2f}"
            for rank, candidate in enumerate(word.candidates[:count], 1):
                names = " ".join(candidate.homophones)
                yield f"{where} {rank} {candidate.log_likelihood:.3f} {names}"


def _spans(
    sound: Sound | None, frames: int, shift: float, min_pause: float
) -> list[tuple[int, int]]:
    spans = find_words(frame_levels(sound, frames, shift), shift, min_pause) if sound else []
    return [(0, frames)] if frames and not spans and min_pause == math.inf else spans


def _choose(choices: list[list[Candidate]], trigram: Trigram | None) -> list[tuple[str, ...]]:
    """Without a trigram, the language model is uniform and the acoustically best word wins."""
    if trigram is None:
        return [candidates[0].homophones for candidates in choices]
    return [(word,) for word in trigram.best_words(choices)]
