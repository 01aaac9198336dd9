"""What aligning or transcribing a recording gives. Times are in seconds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Phone:
    text: str
    start: float
    end: float


@dataclass(frozen=True)
class Word:
    text: str
    start: float
    end: float
    phones: tuple[Phone, ...]  # none if the word is not in the lexicon


@dataclass(frozen=True)
class Mismatch:
    """A stretch where the transcript does not fit the speech."""

    text: str  # what the transcript has there; empty if it has nothing
    start: float
    end: float


@dataclass(frozen=True)
class Transcript:
    duration: float
    words: tuple[Word, ...]
    mismatches: tuple[Mismatch, ...] = ()
    unknown_words: tuple[str, ...] = ()  # each time that one occurs

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)
