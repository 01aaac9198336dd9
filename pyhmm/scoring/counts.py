"""Counting word errors as Kaldi's compute-wer does, and as sclite does."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import kaldialign

Words = tuple[str, ...]
Transcripts = Mapping[str, Words]


class Errors(NamedTuple):
    words: int = 0  # in the reference
    insertions: int = 0
    deletions: int = 0
    substitutions: int = 0

    @classmethod
    def sum(cls, parts: Iterable["Errors"]) -> "Errors":
        return cls(*map(sum, zip(*parts, strict=True)))

    @property
    def total(self) -> int:
        return self.insertions + self.deletions + self.substitutions

    @property
    def correct(self) -> int:
        return self.words - self.deletions - self.substitutions

    @property
    def percent(self) -> float:
        return 100 * self.total / self.words if self.words else float("nan")

    def summary(self, names: Sequence[str] = ("ins", "del", "sub")) -> str:
        kinds = ", ".join(f"{count} {name}" for count, name in zip(self[1:], names, strict=True))
        return f"[ {self.total} / {self.words}, {kinds} ]"


@lru_cache(1 << 17)  # a sweep meets the same hypothesis at many settings
def count_errors(reference: Words, hypothesis: Words) -> Errors:
    """The fewest edits, divided among the three kinds as Kaldi divides them."""
    if reference == hypothesis:
        return Errors(len(reference))
    counts = kaldialign.edit_distance(reference, hypothesis)
    return Errors(
        len(reference),
        insertions=int(counts["ins"]),
        deletions=int(counts["del"]),
        substitutions=int(counts["sub"]),
    )


def count_sclite_errors(reference: Words, hypothesis: Words) -> Errors:
    """The edits of least cost when a substitution costs 4 and the others 3.

    Ties go to a pair, then an insertion, as in sclite; kaldialign's sclite mode differs there.
    """
    # A cell is its cost, then the insertions, deletions and substitutions that it is made of.
    row = [(3 * count, count, 0, 0) for count in range(len(hypothesis) + 1)]
    for count, wanted in enumerate(reference, 1):
        above = row
        row = [(3 * count, 0, count, 0)]
        for word, diagonal, up in zip(hypothesis, above, above[1:], strict=False):
            left = row[-1]
            wrong = word != wanted
            if diagonal[0] + 4 * wrong <= min(left[0], up[0]) + 3:
                row.append((diagonal[0] + 4 * wrong, diagonal[1], diagonal[2], diagonal[3] + wrong))
            elif left[0] <= up[0]:
                row.append((left[0] + 3, left[1] + 1, left[2], left[3]))
            else:
                row.append((up[0] + 3, up[1], up[2] + 1, up[3]))
    _, insertions, deletions, substitutions = row[-1]
    return Errors(len(reference), insertions, deletions, substitutions)


def aligned_pairs(reference: Words, hypothesis: Words) -> list[tuple[str, str]]:
    """Words side by side as in Kaldi's align-text, with "" opposite an unpaired word."""
    return kaldialign.align(reference, hypothesis, "")


@dataclass(frozen=True)
class Score:
    by_utterance: dict[str, Errors]
    absent: list[str]  # utterances that have a reference but no hypothesis

    @classmethod
    def of(
        cls,
        references: Transcripts,
        hypotheses: Transcripts,
        skip_absent: bool = False,
        count: Callable[[Words, Words], Errors] = count_errors,
    ) -> "Score":
        """Unless it is skipped, an utterance with no hypothesis has all its words deleted."""
        errors = {
            key: count(words, hypotheses.get(key, ()))
            for key, words in references.items()
            if not skip_absent or key in hypotheses
        }
        return cls(errors, [key for key in references if key not in hypotheses])

    @property
    def errors(self) -> Errors:
        return Errors.sum(self.by_utterance.values())

    def report(self) -> list[str]:
        """The three lines of compute-wer."""
        errors = self.errors
        sentences = len(self.by_utterance)
        wrong = sum(each.total > 0 for each in self.by_utterance.values())
        return [
            f"%WER {errors.percent:.2f} {errors.summary()}" + " [PARTIAL]" * bool(self.absent),
            f"%SER {100 * wrong / max(sentences, 1):.2f} [ {wrong} / {sentences} ]",
            f"Scored {sentences} sentences, {len(self.absent)} not present in hyp.",
        ]
