"""Section 3's global tree: best-first splits of the conditions by questions on their tags."""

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

_TWO_MEANS_ITERATIONS = 10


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
class _Leaf:
    """A leaf of the growing tree, with its best question."""

    node: SceneNode
    members: Ints  # its conditions
    question: TagQuestion | None = None  # None if no question divides them
    gain: float = -np.inf


def split_gain(stats: SceneStatistics, members: Ints, question: TagQuestion) -> float:
    """Log-likelihood gained by splitting the conditions `members`, the Gaussians held fixed.

    It is the reduction in the weighted entropy of the mixture weights, summed over the states.
    """
    says_yes = question.answers[members]
    everyone = np.ones_like(says_yes)
    counts = np.array([everyone, says_yes, ~says_yes]) @ stats.counts[members]
    whole, yes, no = stats.weighted_entropy(counts).sum(axis=-1)
    return float(whole - yes - no)


def grow_tree(
    stats: SceneStatistics,
    num_scenes: int,
    min_gain: float,
    questions: Sequence[TagQuestion] | None = None,
) -> SceneNode:
    """Split by the leaf and question that gain most, up to `num_scenes` leaves. Returns the root.

    It stops sooner if no split gains more than `min_gain`.
    """
    leaves = [_leaf(stats, np.arange(len(stats.conditions)), questions)]
    root = leaves[0].node
    for order in range(1, num_scenes):
        place = max(range(len(leaves)), key=lambda n: leaves[n].gain)
        best = leaves[place]
        if best.question is None or best.gain <= min_gain:
            break
        says_yes = best.question.answers[best.members]
        yes = _leaf(stats, best.members[says_yes], questions)
        no = _leaf(stats, best.members[~says_yes], questions)
        leaves[place : place + 1] = [yes, no]
        best.node.question = best.question.text
        best.node.gain = best.gain
        best.node.order = order
        best.node.children = [yes.node, no.node]
        best.node.conditions = []
    for number, scene in enumerate(root.leaves(), 1):
        scene.name = f"scene{number}"
    return root


def _leaf(stats: SceneStatistics, members: Ints, questions: Sequence[TagQuestion] | None) -> _Leaf:
    node = SceneNode(
        frames=float(stats.counts[members].sum()),
        conditions=[stats.conditions.tags_of(member) for member in members],
    )
    asked = automatic_questions(stats, members) if questions is None else questions
    dividing = [q for q in asked if 0 < q.answers[members].sum() < len(members)]
    if not dividing:
        return _Leaf(node, members)
    gains = [round(split_gain(stats, members, question), 3) for question in dividing]
    best = int(np.argmax(gains))
    return _Leaf(node, members, question=dividing[best], gain=gains[best])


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
    """One side of a split of a tag's V values, when there are too many subsets to try them all.

    It is two-means on their (V, M) counts, from a cut across their main direction of difference.
    """
    weights = np.exp(stats.log_weights(counts.sum(axis=0)))
    expected = weights * np.repeat(stats.by_state(counts), np.diff(stats.state_offsets), axis=-1)
    residuals = (counts - expected) / np.sqrt(expected.sum(axis=0) + 1)
    residuals /= np.sqrt(counts.sum(axis=1, keepdims=True) + 1)
    _, directions = np.linalg.eigh(residuals @ residuals.T)
    chosen = directions[:, -1] > 0
    for _ in range(_TWO_MEANS_ITERATIONS):
        sides = np.array([chosen, ~chosen]) @ counts
        fit_inside, fit_outside = (counts @ stats.log_weights(sides).T).T
        prefers_inside = fit_inside > fit_outside
        if 0 < prefers_inside.sum() < len(counts):
            chosen = prefers_inside
    smaller = np.flatnonzero(chosen if chosen.sum() <= len(chosen) / 2 else ~chosen)
    return smaller if len(smaller) else np.array([0])
