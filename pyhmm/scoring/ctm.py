"""Word times from lattices and alignments, as CTM records."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.corpus.channels import in_recordings, names_channels, utterance_places
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.formats.lattice import Lattice
from pyhmm.formats.nist import CtmWord
from pyhmm.graph.lang import Lang
from pyhmm.lattice.align_words import CannotAlignError, WordAligner
from pyhmm.lattice.mbr import confident_words
from pyhmm.lattice.paths import best_path, best_paths, path_lattice, prune
from pyhmm.lattice.times import TimedWord, timed_words
from pyhmm.lattice.weights import arc_costs
from pyhmm.lattice.word_rules import BoundaryRule, LexiconRule, WordRule
from pyhmm.model.directory import load_model
from pyhmm.scoring.decode_dir import Setting
from pyhmm.scoring.sweep import setting_costs
from pyhmm.scoring.transcripts import some_of
from pyhmm.scoring.vocabulary import Vocabulary

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WordTimer:
    """An utterance that cannot be aligned gets no words, and is noted for `report`."""

    aligner: WordAligner
    vocabulary: Vocabulary
    frame_shift: float
    with_silence: bool = False
    failures: dict[str, str] = field(default_factory=dict)

    def of_alignment(self, key: str, words: Sequence[int], alignment: Ints) -> list[CtmWord]:
        states = np.arange(len(words) + 2)
        costs = np.zeros(len(words) + 1, np.float32)
        offsets = np.where(states > len(words), len(alignment), 0)
        arcs = (states[:-1], states[1:], np.array([*words, 0]), costs, costs)
        return self._of_path(key, Lattice(len(words) + 1, *arcs, offsets, alignment))

    def of_best_paths(
        self, key: str, lattice: Lattice, settings: Sequence[Setting]
    ) -> list[list[CtmWord]]:
        padded = best_paths(lattice, setting_costs(lattice, settings))
        paths = [tuple(row[row >= 0].tolist()) for row in padded]
        timed = {p: self._of_path(key, path_lattice(lattice, np.array(p))) for p in set(paths)}
        return [timed[path] for path in paths]

    def with_confidences(
        self, key: str, lattice: Lattice, setting: Setting, beam: float, minimise_risk: bool
    ) -> list[CtmWord]:
        """For a timer that leaves out silence."""
        pruned = prune(lattice, setting_costs(lattice, [setting])[0], beam)
        if minimise_risk:
            if (aligned := self.aligned(key, pruned)) is None:
                return []
            return self._records(
                key, confident_words(aligned, setting_costs(aligned, [setting])[0])
            )
        # Confidences need no times, and one path is far quicker to align than a lattice.
        (costs,) = setting_costs(pruned, [setting])
        timed = self._of_path(key, path_lattice(pruned, best_path(pruned, costs)))
        rated = confident_words(pruned, costs, minimise_risk=False)
        return [replace(a, confidence=b.confidence) for a, b in zip(timed, rated, strict=False)]

    def report(self, utterances: int) -> None:
        if not self.failures:
            return
        key, cause = next(iter(self.failures.items()))
        if len(self.failures) == utterances:
            cure = "give the model and lang directory that it was made with"
            raise InputError(f"no utterance can be aligned to words ({key}: {cause}); {cure}")
        for each in self.failures.items():
            log.debug("%s: %s", *each)
        message = "no word times for %d of %d utterances (%s)"
        log.warning(message, len(self.failures), utterances, some_of(self.failures))

    def _of_path(self, key: str, path: Lattice) -> list[CtmWord]:
        if (aligned := self.aligned(key, path)) is None:
            return []
        path = path_lattice(aligned, best_path(aligned, arc_costs(aligned)))
        return self._records(key, timed_words(path, self.with_silence))

    def aligned(self, key: str, lattice: Lattice) -> Lattice | None:
        try:
            return self.aligner.align(lattice)[0]
        except CannotAlignError as error:
            self.failures[key] = str(error)
            return None

    def _records(self, key: str, words: Sequence[TimedWord]) -> list[CtmWord]:
        names = self.vocabulary.spell(timed.word for timed in words)
        return ctm_words(key, words, names, self.frame_shift)


def word_aligner(model: Path, rule: WordRule) -> WordAligner:
    table = load_model(model).transitions
    return WordAligner(table.phone_of, table.ends_phone, table.is_self_loop, rule)


def word_timer(
    model: Path, lang: Lang, frame_shift: float, with_silence: bool = False
) -> WordTimer:
    """It finds words by the phones' positions, or by the lexicon if they have none."""
    kinds = lang.word_boundary
    rule = BoundaryRule(kinds) if kinds else LexiconRule(lang.pronunciations)
    vocabulary = Vocabulary(lang.path / "words.txt")
    return WordTimer(word_aligner(model, rule), vocabulary, frame_shift, with_silence)


def ctm_words(
    key: str, words: Iterable[TimedWord], names: Iterable[str], frame_shift: float
) -> list[CtmWord]:
    return [
        CtmWord(
            key, "1", w.start * frame_shift, (w.end - w.start) * frame_shift, name, w.confidence
        )
        for w, name in zip(words, names, strict=True)
    ]


def ctm_lines(words: Iterable[CtmWord], data: DataDir, use_segments: bool) -> Iterator[str]:
    """Relative to the recordings if the data directory says where the utterances lie in them."""
    if not use_segments or (data.segments is None and not names_channels(data)):
        return (word.line(3) for word in words)
    placed = in_recordings(words, utterance_places(data), data.path)
    return (word.line(2 if data.segments else 3) for word in placed)
