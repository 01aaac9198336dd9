"""One net for each phone: the data, the questions, the first nets, and the model that they make."""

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
class TrainingSet:
    """What nets are grown from: the tokens of each phone, and the phone sets to ask about."""

    monophones: Model  # of single Gaussians; silences, and phones never said, keep these units
    groups: list[tuple[int, ...]]  # the phones of each net: one phone in its word positions
    tokens: list[Tokens]  # by group
    clustered: list[Question]  # phone sets found by clustering, with the lang directory's
    asked: list[Question]  # the sets for context splits: the user's, or else `clustered`
    conditions: Conditions | None  # the environments: each distinct combination of tags
    floor: Floats  # (D,) the least variance

    @property
    def num_phones(self) -> int:
        return max(self.monophones.transitions.topologies)

    @property
    def phone_names(self) -> dict[int, str]:
        return {0: "<eps>"} | {number: name for name, number in self.monophones.phones.items()}

    def fixed_units(self) -> dict[int, Unit]:
        """By phone, the HMMs of those that get no net."""
        grown = {phone for group in self.groups for phone in group}
        phones = sorted(self.monophones.transitions.topologies.keys() - grown)
        triphones = np.array([(0, phone, 0) for phone in phones], np.int64).reshape(-1, 3)
        units, chosen = units_of(self.monophones, triphones)
        return {phone: units[number] for phone, number in zip(phones, chosen, strict=True)}

    def fixed_states(self) -> list[int]:
        """The states of `monophones` that the fixed units use. They come first in the new model."""
        return sorted({state for unit in self.fixed_units().values() for state in unit.states})


def collect_training_set(
    speech: TranscribedSpeech,
    source: Model,
    alignment: Alignment,
    conditions: Conditions | None,
    given: Sequence[Question] | None,
) -> TrainingSet:
    """Steps 1 and 2. `alignment` is by `source`, and `given` are the user's phone sets."""
    lang = speech.lang
    stats = context_statistics(speech, alignment, source.transitions)
    _, overall_variance = mean_and_variance(stats.moments.sum(axis=0))
    floor = variance_floor(overall_variance, UpdateOptions())
    monophones = tied_gaussians(
        speech, monophone_map(lang.phone_sets, lang.topologies), stats, floor
    )
    silences = set(lang.context_independent)
    groups = [r.phones for r in lang.roots if r.split and not silences.intersection(r.phones)]
    environments = conditions.of_utterance if conditions else {}
    tokens = collect_tokens(speech, alignment, source.transitions, groups, environments)
    said = [number for number, found in enumerate(tokens) if len(found)]
    clustered = questions_to_ask(None, stats, lang, floor)
    return TrainingSet(
        monophones=monophones,
        groups=[groups[n] for n in said],
        tokens=[tokens[n] for n in said],
        clustered=clustered,
        asked=questions_to_ask(given, stats, lang, floor) if given else clustered,
        conditions=conditions,
        floor=floor,
    )


def initial_nets(training: TrainingSet, length: int, max_length: int) -> list[Net]:
    """Step 2: for each phone, a context-independent chain of `length` states."""
    phones = np.arange(training.num_phones + 1)
    any_phone = np.ones(len(phones), bool)
    any_environment = np.ones(len(training.conditions or [0]), bool)
    nets = []
    for group, tokens in zip(training.groups, training.tokens, strict=True):
        classes = (any_phone, np.isin(phones, group), any_phone, any_environment)
        nets.append(Net(tokens, classes, length, max_length, training.floor))
    return nets


def phone_questions(
    training: TrainingSet,
    sets: Sequence[Question],
    axes: Sequence[Axis] = (Axis.LEFT, Axis.PHONE, Axis.RIGHT),
) -> list[Questions]:
    """Step 2: on each axis, the question whether the phone there is in each of the sets."""
    names = training.phone_names
    answers = np.array([np.isin(np.arange(training.num_phones + 1), list(s)) for s in sets])
    listed = [" ".join(names[phone] for phone in sorted(members)) for members in sets]
    return [
        Questions(a, answers, [f"{a.name.lower()} in {{{text}}}" for text in listed]) for a in axes
    ]


def environment_questions(questions: Sequence[TagQuestion]) -> Questions:
    answers = np.array([question.answers for question in questions])
    return Questions(Axis.ENVIRONMENT, answers, [question.text for question in questions])


def state_numbers(training: TrainingSet, nets: Sequence[Net]) -> list[dict[int, int]]:
    """For each net, the model's state for each of its own."""
    numbers = []
    first = len(training.fixed_states())
    for net in nets:
        numbers.append({number: first + rank for rank, number in enumerate(net.states)})
        first += len(net.states)
    return numbers


def make_model(training: TrainingSet, nets: Sequence[Net]) -> Model:
    """The nets as a model of the common type, with one Gaussian a state."""
    fixed = training.fixed_states()
    pool = training.monophones.gaussians
    means = [pool.means[fixed]]
    variances = [pool.variances[fixed]]
    units = fixed_allophones(training)
    numberings = state_numbers(training, nets)
    for group, net, state_of in zip(training.groups, nets, numberings, strict=True):
        parameters = net.parameters()
        means.append(parameters.means[list(net.states)])
        variances.append(1 / parameters.precisions[list(net.states)])
        self_loops = np.exp(parameters.staying)
        for phone in group:
            units[phone] = allophones(path_table(net, phone), state_of, self_loops)
    gaussians = Gaussians.unshared(np.concatenate(means), np.concatenate(variances))
    return with_units(training.monophones, gaussians, units)


def fixed_allophones(training: TrainingSet) -> dict[int, Allophones]:
    """The units that no net replaces, with their states numbered from 0."""
    numbers = {state: number for number, state in enumerate(training.fixed_states())}
    renumbered = {
        phone: Unit(tuple(numbers[state] for state in unit.states), unit.matrix)
        for phone, unit in training.fixed_units().items()
    }
    return {p: Allophones.single(unit, training.num_phones) for p, unit in renumbered.items()}
