"""The phones of a lang directory: their word positions, numbers, groups and topologies."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pyhmm.corpus.dictionary import Dictionary
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.formats.kaldi.topology import (
    NON_EMITTING,
    Topologies,
    Topology,
    TopologyNode,
    read_topology_file,
)

POSITIONS = {"_B": "begin", "_E": "end", "_I": "internal", "_S": "singleton"}


@dataclass(frozen=True)
class PhoneInventory:
    forms: dict[str, list[str]]  # each phone of the dictionary, and the phones that it becomes
    silence_sets: list[list[str]]
    speech_sets: list[list[str]]
    questions: list[list[str]]

    @classmethod
    def of(cls, dictionary: Dictionary, position_dependent: bool) -> "PhoneInventory":
        silence = _flat(dictionary.silence_sets)
        speech = _flat(dictionary.speech_sets)
        groups = [(speech, [""]), (silence, [""])]
        if position_dependent:
            _refuse_marked(silence + speech, dictionary.path)
            groups = [(speech, [*POSITIONS]), (silence, ["", *POSITIONS])]
        forms = {p: [p + mark for mark in marks] for phones, marks in groups for p in phones}

        def expanded(rows: list[list[str]]) -> list[list[str]]:
            return [_flat(forms[phone] for phone in row) for row in rows]

        questions = expanded(dictionary.extra_questions)
        if position_dependent:
            questions += [[p + mark for p in phones] for phones, marks in groups for mark in marks]
        return cls(
            forms=forms,
            silence_sets=expanded(dictionary.silence_sets),
            speech_sets=expanded(dictionary.speech_sets),
            questions=questions,
        )

    @property
    def silence(self) -> list[str]:
        return _flat(self.silence_sets)

    @property
    def speech(self) -> list[str]:
        return _flat(self.speech_sets)

    def numbered(self, marks: Sequence[str], table: Path | None) -> dict[str, int]:
        """phones.txt, ending in the disambiguation `marks`; `table` is one to agree with."""
        names = ["<eps>", *self.silence, *self.speech]
        if table is None:
            return {name: number for number, name in enumerate([*names, *marks])}
        given = read_symbols(table)
        if missing := [name for name in names if name not in given]:
            cure = "check --position-dependent-phones, and use only this table's phones"
            raise InputError(f'the phone "{missing[0]}" is not in the table; {cure}', table)
        if given["<eps>"] != 0:
            raise InputError("<eps> is not number 0; correct the table", table)
        first_mark = max(given.get("#0", 0), *(given[name] + 1 for name in names))
        numbers = {name: given[name] for name in sorted(names, key=given.__getitem__)}
        return numbers | {mark: number for number, mark in enumerate(marks, first_mark)}

    def default_topologies(
        self, numbers: Mapping[str, int], speech_states: int, silence_states: int
    ) -> Topologies:
        speech = dict.fromkeys((numbers[p] for p in self.speech), chain_topology(speech_states))
        silence = silence_topology(silence_states)
        return speech | dict.fromkeys((numbers[p] for p in self.silence), silence)

    def read_topologies(self, numbers: Mapping[str, int], path: Path) -> Topologies:
        """A topology file that lists phones by number, by name, or by name without a position."""

        def lookup(name: str) -> list[int]:
            return [numbers[form] for form in self.forms.get(name, [name]) if form in numbers]

        topologies = read_topology_file(path, lookup)
        names = {numbers[name]: name for name in self.silence + self.speech}
        if missing := names.keys() - topologies.keys():
            phone = f"phone {min(missing)} ({names[min(missing)]})"
            raise InputError(f"{phone} has no topology; add it to a <ForPhones>", path)
        if unknown := topologies.keys() - names.keys():
            raise InputError(f"there is no phone {min(unknown)}; remove it", path)
        return topologies


def with_positions(phones: tuple[str, ...]) -> tuple[str, ...]:
    if len(phones) == 1:
        return (phones[0] + "_S",)
    return (phones[0] + "_B", *[phone + "_I" for phone in phones[1:-1]], phones[-1] + "_E")


def without_position(name: str) -> str:
    return name[:-2] if name[-2:] in POSITIONS else name


def base_name(names: Sequence[str]) -> str:
    """The name of a set of phones, without their word positions."""
    bare = map(without_position, names) if len(names) > 1 else names
    return "/".join(dict.fromkeys(bare))


def chain_topology(num_states: int) -> Topology:
    """Left to right, with self-loops and no skips."""
    return (*map(_stay_or_advance, range(num_states)), TopologyNode(NON_EMITTING, ()))


def silence_topology(num_states: int) -> Topology:
    """A first and a last state around a fully connected middle."""
    if num_states < 3:
        return chain_topology(num_states)
    last = num_states - 1

    def spread(state: int, targets: range) -> TopologyNode:
        return TopologyNode(state, tuple((target, 1 / len(targets)) for target in targets))

    middle = [spread(state, range(1, num_states)) for state in range(1, last)]
    return (spread(0, range(last)), *middle, *chain_topology(num_states)[last:])


def _stay_or_advance(state: int) -> TopologyNode:
    return TopologyNode(state, ((state, 0.75), (state + 1, 0.25)))


def _refuse_marked(phones: list[str], path: Path) -> None:
    if marked := [phone for phone in phones if phone[-2:] in POSITIONS]:
        cure = "rename it, or use --position-dependent-phones false"
        raise InputError(f'the phone "{marked[0]}" ends in a word-position mark; {cure}', path)


def _flat(rows: Iterable[list[str]]) -> list[str]:
    return [item for row in rows for item in row]
