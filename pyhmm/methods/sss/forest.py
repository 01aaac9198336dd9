"""The nets of all the phones: planting them, their questions, and the model that they make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.corpus.conditions import Conditions
from pyhmm.corpus.tag_questions import TagQuestion
from pyhmm.methods.sss.net import Net
from pyhmm.methods.sss.paths import allophones, path_table
from pyhmm.methods.sss.splits import Questions
from pyhmm.methods.sss.tokens import Axis, Tokens, collect_tokens
from pyhmm.model.assembly import Allophones, with_units
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.units import Unit, units_of
from pyhmm.train.alignment import Alignment
from pyhmm.train.contexts import context_statistics
from pyhmm.train.moments import mean_and_variance
from pyhmm.train.questions import Question, questions_to_ask
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.systems import tied_gaussians
from pyhmm.train.tree import monophone_map
from pyhmm.train.update import UpdateOptions, variance_floor


@dataclass(frozen=True)
class Material:
    """What nets are grown from."""

    monophones: Model  # of single Gaussians; silences, and phones never said, keep these units
    groups: list[tuple[int, ...]]  # the phones of each net: one phone in its word positions
    tokens: list[Tokens]
    questions: list[Question]  # found by clustering, with the lang directory's
    asked: list[Question]  # the same, unless the user gave others
    conditions: Conditions | None
    floor: Floats

    @property
    def num_phones(self) -> int:
        return max(self.monophones.transitions.topologies)

    @property
    def phone_names(self) -> dict[int, str]:
        return {0: "<eps>"} | {number: name for name, number in self.monophones.phones.items()}

    def fixed_units(self) -> dict[int, Unit]:
        grown = {phone for group in self.groups for phone in group}
        phones = sorted(self.monophones.transitions.topologies.keys() - grown)
        triphones = np.array([(0, phone, 0) for phone in phones], np.int64).reshape(-1, 3)
        units, chosen = units_of(self.monophones, triphones)
        return {phone: units[number] for phone, number in zip(phones, chosen, strict=True)}

    def fixed_states(self) -> list[int]:
        return sorted({state for unit in self.fixed_units().values() for state in unit.states})


def gather_material(
    speech: TranscribedSpeech,
    source: Model,
    alignment: Alignment,
    conditions: Conditions | None,
    given: Sequence[Question] | None,
) -> Material:
    lang = speech.lang
    stats = context_statistics(speech, alignment, source.transitions)
    floor = variance_floor(mean_and_variance(stats.moments.sum(axis=0))[1], UpdateOptions())
    monophones = tied_gaussians(
        speech, monophone_map(lang.phone_sets, lang.topologies), stats, floor
    )
    silences = set(lang.context_independent)
    groups = [r.phones for r in lang.roots if r.split and not silences.intersection(r.phones)]
    environments = conditions.of_utterance if conditions else {}
    tokens = collect_tokens(speech, alignment, source.transitions, groups, environments)
    said = [number for number, found in enumerate(tokens) if len(found)]
    clustered = questions_to_ask(None, stats, lang, floor)
    return Material(
        monophones,
        [groups[n] for n in said],
        [tokens[n] for n in said],
        clustered,
        questions_to_ask(given, stats, lang, floor) if given else clustered,
        conditions,
        floor,
    )


def plant(material: Material, length: int, max_length: int) -> list[Net]:
    phones = np.arange(material.num_phones + 1)
    anyone = np.ones(len(phones), bool)
    anywhere = np.ones(len(material.conditions or [0]), bool)
    return [
        Net(
            tokens,
            (anyone, np.isin(phones, group), anyone, anywhere),
            length,
            max_length,
            material.floor,
        )
        for group, tokens in zip(material.groups, material.tokens, strict=True)
    ]


def phone_questions(
    material: Material,
    sets: Sequence[Question],
    axes: Sequence[Axis] = (Axis.LEFT, Axis.PHONE, Axis.RIGHT),
) -> list[Questions]:
    names = material.phone_names
    answers = np.array([np.isin(np.arange(material.num_phones + 1), list(s)) for s in sets])
    listed = [" ".join(names[phone] for phone in sorted(members)) for members in sets]
    return [
        Questions(a, answers, [f"{a.name.lower()} in {{{text}}}" for text in listed]) for a in axes
    ]


def environment_questions(questions: Sequence[TagQuestion]) -> Questions:
    answers = np.array([question.answers for question in questions])
    return Questions(Axis.ENVIRONMENT, answers, [question.text for question in questions])


def state_numbers(material: Material, nets: Sequence[Net]) -> list[dict[int, int]]:
    """For each net, the model's state for each of its own."""
    numbers = []
    first = len(material.fixed_states())
    for net in nets:
        numbers.append({number: first + rank for rank, number in enumerate(net.states)})
        first += len(net.states)
    return numbers


def make_model(material: Material, nets: Sequence[Net]) -> Model:
    """With one Gaussian a state."""
    fixed = material.fixed_states()
    pool = material.monophones.gaussians
    means = [pool.means[fixed]]
    variances = [pool.variances[fixed]]
    units = fixed_allophones(material)
    for group, net, state_of in zip(
        material.groups, nets, state_numbers(material, nets), strict=True
    ):
        parameters = net.parameters()
        means.append(parameters.means[list(net.states)])
        variances.append(1 / parameters.precisions[list(net.states)])
        for phone in group:
            units[phone] = allophones(path_table(net, phone), state_of, np.exp(parameters.staying))
    gaussians = Gaussians.unshared(np.concatenate(means), np.concatenate(variances))
    return with_units(material.monophones, gaussians, units)


def fixed_allophones(material: Material) -> dict[int, Allophones]:
    """The units that no net replaces, with their states numbered from 0."""
    numbers = {state: number for number, state in enumerate(material.fixed_states())}
    renumbered = {
        phone: Unit(tuple(numbers[state] for state in unit.states), unit.matrix)
        for phone, unit in material.fixed_units().items()
    }
    return {p: Allophones.single(unit, material.num_phones) for p, unit in renumbered.items()}
