"""The conditions of a corpus: the distinct combinations of its utterances' tags."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Conditions:
    columns: dict[str, list[str]]  # for each tag, its value in each condition
    of_utterance: dict[str, int]

    @classmethod
    def from_tags(cls, tags: Mapping[str, Mapping[str, str]]) -> "Conditions":
        """Each tag gives a value for the same utterances."""
        utterances = next(iter(tags.values()))
        rows = {u: tuple(values[u] for values in tags.values()) for u in utterances}
        numbers = {row: number for number, row in enumerate(sorted(set(rows.values())))}
        columns = {tag: [row[place] for row in numbers] for place, tag in enumerate(tags)}
        return cls(columns, {u: numbers[row] for u, row in rows.items()})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def tags_of(self, condition: int) -> dict[str, str]:
        return {tag: values[condition] for tag, values in self.columns.items()}


def informative_tags(data: DataDir, names: Sequence[str]) -> dict[str, dict[str, str]]:
    """The tags' values by utterance. One that is the same throughout is left out, and named."""
    tags = {name: data.tag(name) for name in names}
    constant = [name for name, values in tags.items() if len(set(values.values())) == 1]
    for name in constant:
        problem = f'the tag "{name}" is "{next(iter(tags.pop(name).values()))}" for every utterance'
        if not tags:
            raise InputError(f"{problem}; name a tag that varies, or discover scenes", data.path)
        log.warning("%s, so it is not used", problem)
    return tags
