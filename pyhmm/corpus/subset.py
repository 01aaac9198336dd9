"""Ways to choose some of a data directory's utterances."""

import hashlib
from collections.abc import Sequence

from pyhmm.corpus.data_dir import DataDir
from pyhmm.files import require_file
from pyhmm.formats.kaldi.table import MatrixScript


def spread(utterances: Sequence[str], count: int) -> list[str]:
    """Evenly spaced, by halving: the same ones that Kaldi picks."""
    if count == 0 or len(utterances) == 1:
        return list(utterances[:count])
    middle = len(utterances) // 2
    return spread(utterances[:middle], count // 2) + spread(utterances[middle:], count - count // 2)


def per_speaker(data: DataDir, count: int) -> list[str]:
    groups = data.utterances_of.values()
    return [key for group in groups for key in group[:: max(1, len(group) // count)][:count]]


def whole_speakers(data: DataDir, count: int) -> list[str]:
    """Speakers in a fixed random order, until they have `count` utterances."""
    chosen: list[str] = []
    for speaker in sorted(data.utterances_of, key=lambda s: hashlib.sha256(s.encode()).digest()):
        if len(chosen) < count:
            chosen += data.utterances_of[speaker]
    return chosen


def shortest(data: DataDir, count: int) -> list[str]:
    script = MatrixScript(require_file(data.path / "feats.scp", "run steps/make_mfcc.sh"))
    present = (key for key in data.utterances if key in script)
    return sorted(present, key=lambda key: script.shape(key)[0])[:count]
