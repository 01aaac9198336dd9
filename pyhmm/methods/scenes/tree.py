"""The global scene tree: best-first splits of the conditions by questions on their tags."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyhmm.arrays import Floats, Ints, sum_rows
from pyhmm.corpus.tag_questions import (
    ALL_SUBSETS_UP_TO,
    TagQuestion,
    as_numbers,
    one_of,
    questions_about,
)
from pyhmm.methods.scenes.statistics import SceneStatistics


@dataclass
class SceneNode:
    """A leaf, which is a scene, or a question with a subtree for "yes" and one for "no"."""

    frames: float
    conditions: list[dict[str, str]] = field(default_factory=list)  # of a leaf
    name: str = ""
    question: str = ""
    gain: float = 0.0
    order: int = 0  # the split's turn, from 1
    children: "list[SceneNode]" = field(default_factory=list)

    def leaves(self) -> "list[SceneNode]":
        return [leaf for child in self.children for leaf in child.leaves()] or [self]


@dataclass(frozen=True)
class _Offer:
    node: SceneNode
    members: Ints
    gain: float
    question: TagQuestion | None


def split_gain(stats: SceneStatistics, members: Ints, question: TagQuestion) -> float:
    """Log-likelihood gained by splitting some conditions, the Gaussians held fixed."""
    counts = stats.counts[members]
    says_yes = question.answers[members]
    sides = np.array([says_yes | ~says_yes, says_yes, ~says_yes]) @ counts
    whole, yes, no = stats.weighted_entropy(sides).sum(axis=-1)
    return float(whole - yes - no)


def grow_tree(
    stats: SceneStatistics,
    num_scenes: int,
    min_gain: float,
    questions: Sequence[TagQuestion] | None = None,
) -> SceneNode:
    def offer(members: Ints) -> _Offer:
        tags = [stats.conditions.tags_of(member) for member in members]
        node = SceneNode(float(stats.counts[members].sum()), tags)
        asked = automatic_questions(stats, members) if questions is None else questions
        useful = [q for q in asked if 0 < q.answers[members].sum() < len(members)]
        gains = [round(split_gain(stats, members, question), 3) for question in useful]
        best = int(np.argmax([*gains, -np.inf]))
        return _Offer(node, members, [*gains, -np.inf][best], [*useful, None][best])

    offers = [offer(np.arange(len(stats.conditions)))]
    root = offers[0].node
    for order in range(1, num_scenes):
        place = max(range(len(offers)), key=lambda n: offers[n].gain)
        best = offers[place]
        if best.question is None or best.gain <= min_gain:
            break
        says_yes = best.question.answers[best.members]
        halves = [offer(best.members[side]) for side in (says_yes, ~says_yes)]
        offers[place : place + 1] = halves
        best.node.question, best.node.gain, best.node.order = best.question.text, best.gain, order
        best.node.children = [half.node for half in halves]
        best.node.conditions = []
    for number, leaf in enumerate(root.leaves(), 1):
        leaf.name = f"scene{number}"
    return root


def automatic_questions(stats: SceneStatistics, members: Ints) -> Iterator[TagQuestion]:
    """Thresholds for a numeric tag, and subsets of the values for any other."""
    columns = stats.conditions.columns
    for tag, column in columns.items():
        values, groups = np.unique(np.array(column)[members], return_inverse=True)
        if as_numbers(column) is None and len(values) > ALL_SUBSETS_UP_TO:
            counts = sum_rows(stats.counts[members], groups, len(values))
            yield one_of(tag, values[_good_subset(stats, counts)].tolist(), columns)
        else:
            yield from questions_about(tag, values.tolist(), columns)


def _good_subset(stats: SceneStatistics, counts: Floats) -> Ints:
    """Two-means on (V, M) counts, from a cut across their main direction of difference."""
    weights = np.exp(stats.log_weights(counts.sum(axis=0)))
    expected = weights * np.repeat(stats.by_state(counts), np.diff(stats.state_offsets), axis=-1)
    residuals = (counts - expected) / np.sqrt(expected.sum(axis=0) + 1)
    residuals /= np.sqrt(counts.sum(axis=1, keepdims=True) + 1)
    chosen = np.linalg.eigh(residuals @ residuals.T)[1][:, -1] > 0
    for _ in range(10):
        fits = counts @ stats.log_weights(np.array([chosen, ~chosen]) @ counts).T
        if 0 < (fits[:, 0] > fits[:, 1]).sum() < len(counts):
            chosen = fits[:, 0] > fits[:, 1]
    smaller = np.flatnonzero(chosen if chosen.sum() <= len(chosen) / 2 else ~chosen)
    return smaller if len(smaller) else np.array([0])
