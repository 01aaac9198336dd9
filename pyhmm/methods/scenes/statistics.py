"""How often each condition uses each mixture component: all that the scene tree needs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints, rows_of
from pyhmm.corpus.conditions import Conditions
from pyhmm.errors import InputError
from pyhmm.files import write_bytes
from pyhmm.formats.container import Arrays, Container, Header
from pyhmm.model.model import Model
from pyhmm.train.alignment import Alignment
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.trainer import statistics

_FILE = Container("scene statistics", 1)


@dataclass(frozen=True)
class SceneStatistics:
    """With the Gaussians held fixed, a cluster's mixture weights are its counts, normalised."""

    conditions: Conditions
    counts: Floats  # (conditions, M) frames by condition and component
    state_offsets: Ints  # (S + 1,) of the model that counted them

    def by_state(self, values: Floats) -> Floats:
        """(..., M) to (..., S) sums."""
        running = np.cumsum(np.insert(values, 0, 0, axis=-1), axis=-1)
        return np.diff(running[..., self.state_offsets], axis=-1)

    def weighted_entropy(self, counts: Floats) -> Floats:
        """(..., M) counts to (..., S): each state's frames times the entropy of its weights.

        With counts n_l that sum to n, it is n log n - sum(n_l log n_l): minus the part of the
        log-likelihood that depends on the weights (section 3).
        """
        return _n_log_n(self.by_state(counts)) - self.by_state(_n_log_n(counts))

    def log_weights(self, counts: Floats) -> Floats:
        """(..., M) with a little of every component, so that none is ruled out."""
        smoothed = counts + 0.01
        totals = self.by_state(smoothed)[..., rows_of(self.state_offsets)]
        return np.log(smoothed / totals)

    @property
    def free_weights(self) -> int:
        """The number of free mixture weights in one scene."""
        return int(np.maximum(np.diff(self.state_offsets) - 1, 0).sum())


def _n_log_n(counts: Floats) -> Floats:
    return counts * np.log(np.maximum(counts, 1e-30))


def count_components(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, conditions: Conditions
) -> SceneStatistics:
    """Section 3's first model, with a scene for every condition, as the counts of its weights."""
    names = tuple(map(str, range(len(conditions))))
    stats = statistics(speech, model.with_scenes(names), alignment, conditions.of_utterance)
    return SceneStatistics(conditions, stats.weight_counts, model.states.offsets)


def write_statistics(path: Path, stats: SceneStatistics) -> None:
    header = {"tags": stats.conditions.columns, "utterances": stats.conditions.of_utterance}
    arrays = {"counts": stats.counts, "state_offsets": stats.state_offsets}
    write_bytes(path, _FILE.encode(header, arrays))


def read_statistics(path: Path) -> SceneStatistics:
    def build(header: Header, arrays: Arrays) -> SceneStatistics:
        conditions = Conditions(dict(header["tags"]), dict(header["utterances"]))
        stats = SceneStatistics(conditions, arrays["counts"], arrays["state_offsets"])
        if not _is_sound(stats):
            raise InputError("the counts do not fit their tags and states; make them again", path)
        return stats

    return _FILE.decode(path.read_bytes(), path, build)


def _is_sound(stats: SceneStatistics) -> bool:
    offsets = stats.state_offsets
    columns = stats.conditions.columns.values()
    size = len(stats.counts)
    return bool(
        size
        and columns
        and all(isinstance(column, list) and len(column) == size for column in columns)
        and all(isinstance(value, str) for column in columns for value in column)
        and all(type(n) is int and 0 <= n < size for n in stats.conditions.of_utterance.values())
        and (offsets.ndim, offsets.dtype.kind) == (1, "i")
        and offsets[0] == 0 < offsets[-1]
        and (offsets[:-1] <= offsets[1:]).all()
        and stats.counts.shape == (size, offsets[-1])
        and ((stats.counts >= 0) & (stats.counts < np.inf)).all()
    )
