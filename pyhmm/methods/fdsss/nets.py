"""Steps 1 to 4 of the asynchronous type and of ML-SSS: nets that are split in context and time."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from pyhmm.arrays import Ints, as_float32
from pyhmm.methods.sss.engine import Growth, grow
from pyhmm.methods.sss.net import Domain, Net
from pyhmm.methods.sss.phone_nets import TrainingSet, phone_questions
from pyhmm.methods.sss.splits import Questions
from pyhmm.methods.sss.tokens import Axis, Tokens


class Kind(Enum):
    """The two types of section 2.1, and the baseline."""

    ASYNCHRONOUS = "async"  # each feature has its own state boundaries
    SYNCHRONOUS = "sync"  # features share the boundaries, and differ in their context classes
    VECTOR = "vector"  # ML-SSS


@dataclass(frozen=True)
class FeatureNet:
    net: Net
    features: Ints  # the dimensions that it models


@dataclass(frozen=True)
class Budget:
    parameters: int  # a mean and a variance for each feature of each state, silence included
    max_length: int  # most states on a path: table 1's #states
    min_gain: float  # for each feature of a state
    min_frames: float  # that each new state needs


def grow_feature_nets(training: TrainingSet, kind: Kind, budget: Budget) -> list[FeatureNet]:
    """Steps 1 to 4. The nets compete for one budget, so some features get more states."""
    nets = initial_feature_nets(training, kind, budget.max_length)
    features_per_state = len(nets[0].features)
    growth = Growth(
        domains=[Domain.CONTEXT, Domain.TIME],
        questions=_questions(training),
        min_gain=budget.min_gain * features_per_state,
        min_frames=budget.min_frames,
        max_too_short=1.0,  # every unit gets `max_length` states in the end
        durations=kind is Kind.VECTOR,  # one feature's durations do not become the unit's
    )
    dim = len(training.floor)
    fixed_parameters = 2 * dim * len(training.fixed_states())
    num_states = (budget.parameters - fixed_parameters) // (2 * features_per_state)
    grow([each.net for each in nets], num_states, growth)
    return nets


def initial_feature_nets(training: TrainingSet, kind: Kind, max_length: int) -> list[FeatureNet]:
    """Step 1: for each feature, a single state that is trained on the tokens of all the phones."""
    dim = len(training.floor)
    feature_sets = np.arange(dim).reshape((1, dim) if kind is Kind.VECTOR else (dim, 1))
    tokens = Tokens.joined(training.tokens)
    phones = np.arange(training.num_phones + 1)
    any_phone = np.ones(len(phones), bool)
    spoken = np.isin(phones, np.concatenate(training.groups))
    one_environment = np.ones(1, bool)
    nets = []
    for features in feature_sets:
        net = Net(
            tokens=replace(tokens, frames=as_float32(tokens.frames[:, features])),
            classes=(any_phone, spoken, any_phone, one_environment),
            length=1,
            max_length=max_length,
            floor=training.floor[features],
        )
        nets.append(FeatureNet(net, features))
    return nets


def _questions(training: TrainingSet) -> list[Questions]:
    """A user's sets are about neighbours. They may be too broad to tell the phones apart."""
    left, right = phone_questions(training, training.asked, (Axis.LEFT, Axis.RIGHT))
    return [left, *phone_questions(training, training.clustered, (Axis.PHONE,)), right]
