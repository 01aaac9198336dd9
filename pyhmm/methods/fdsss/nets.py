"""One net for each feature, or one for whole vectors, over the examples of all the phones."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from pyhmm.arrays import Ints, as_float32, offsets_of
from pyhmm.methods.sss.engine import Growth, grow
from pyhmm.methods.sss.forest import Material, phone_questions, plant
from pyhmm.methods.sss.net import Domain, Net
from pyhmm.methods.sss.splits import Questions
from pyhmm.methods.sss.tokens import Axis, Tokens


class Kind(Enum):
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
    max_length: int
    min_gain: float  # for each feature of a state
    min_frames: float


def grow_feature_nets(material: Material, kind: Kind, budget: Budget) -> list[FeatureNet]:
    dim = len(material.floor)
    groups = np.arange(dim).reshape((1, dim) if kind is Kind.VECTOR else (dim, 1))
    tokens = _joined(material.tokens)
    synchronous = kind is Kind.SYNCHRONOUS
    phones = np.arange(material.num_phones + 1)
    anyone = np.ones(len(phones), bool)
    spoken = np.isin(phones, np.concatenate(material.groups))
    classes = (anyone, spoken, anyone, np.ones(1, bool))
    length = 1
    labels = None
    if synchronous:  # the boundaries are those of whole vectors, phone by phone
        length = budget.max_length
        labels = np.concatenate(
            [net.segmentation.states for net in plant(material, length, length)]
        )

    def start(features: Ints) -> Net:
        own = replace(tokens, frames=as_float32(tokens.frames[:, features]))
        return Net(own, classes, length, budget.max_length, material.floor[features], labels)

    nets = [start(features) for features in groups]
    width = groups.shape[1]
    growth = Growth(
        [Domain.CONTEXT] if synchronous else [Domain.CONTEXT, Domain.TIME],
        _questions(material),
        budget.min_gain * width,
        budget.min_frames,
        max_too_short=1.0,  # every unit gets `max_length` states in the end
        realign=not synchronous,
        durations=kind is Kind.VECTOR,  # one feature's durations do not become the unit's
    )
    grow(nets, (budget.parameters - 2 * dim * len(material.fixed_states())) // (2 * width), growth)
    return list(map(FeatureNet, nets, groups))


def _questions(material: Material) -> list[Questions]:
    """A user's sets are about neighbours. They may be too broad to tell the phones apart."""
    left, right = phone_questions(material, material.asked, (Axis.LEFT, Axis.RIGHT))
    return [left, *phone_questions(material, material.questions, (Axis.PHONE,)), right]


def _joined(parts: list[Tokens]) -> Tokens:
    return Tokens(
        np.concatenate([part.frames for part in parts]),
        offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
        np.concatenate([part.contexts for part in parts]),
    )
