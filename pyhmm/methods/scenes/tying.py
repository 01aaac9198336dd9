"""Tying the substates of each state by trimming its own copy of the global tree."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints, sum_rows
from pyhmm.errors import InputError
from pyhmm.methods.scenes.statistics import SceneStatistics
from pyhmm.methods.scenes.tree import SceneNode
from pyhmm.model.model import Model
from pyhmm.train.update import UpdateOptions, update_weights


@dataclass(frozen=True)
class TyingOptions:
    max_loss: float = 30.0  # siblings merge if that loses less log-likelihood
    min_frames: float = 20.0  # that a substate needs to stand alone


def scene_of_conditions(stats: SceneStatistics, tree: SceneNode, path: Path) -> Ints:
    leaves = tree.leaves()
    homes = {frozenset(c.items()): k for k, leaf in enumerate(leaves) for c in leaf.conditions}
    scenes = []
    for tags in map(stats.conditions.tags_of, range(len(stats.conditions))):
        if frozenset(tags.items()) not in homes:
            problem = "no scene has " + ", ".join(f"{tag} {value}" for tag, value in tags.items())
            raise InputError(f"{problem}; build the tree from these statistics", path)
        scenes.append(homes[frozenset(tags.items())])
    return np.array(scenes)


def scene_model(
    model: Model, stats: SceneStatistics, tree: SceneNode, scenes: Ints, options: TyingOptions
) -> Model:
    """`scenes` gives the leaf of each condition."""
    names = tuple(leaf.name for leaf in tree.leaves())
    counts = sum_rows(stats.counts, scenes, len(names))
    model = model.with_scenes(names)
    states = replace(model.states, tied_to=tie_substates(stats, tree, counts, options))
    return replace(model, states=update_weights(states, counts, UpdateOptions().scene_prior))


def tie_substates(
    stats: SceneStatistics, tree: SceneNode, counts: Floats, options: TyingOptions
) -> Ints:
    """(K, M) counts to (K, S): the lowest scene that each is tied to in each state."""
    tied_to = np.arange(len(counts))[:, None].repeat(len(stats.state_offsets) - 1, axis=1)

    def trim(node: SceneNode, first: int) -> tuple[Floats, Bools]:
        """The subtree's counts, and the states in which it has become one leaf."""
        if not node.children:
            return counts[first], np.ones(tied_to.shape[1], bool)
        yes, yes_is_leaf = trim(node.children[0], first)
        no, no_is_leaf = trim(node.children[1], first + len(node.children[0].leaves()))
        whole, *halves = stats.weighted_entropy(np.array([yes + no, yes, no]))
        starved = np.minimum(stats.by_state(yes), stats.by_state(no)) < options.min_frames
        merges = yes_is_leaf & no_is_leaf & (starved | (whole - sum(halves) < options.max_loss))
        tied_to[first : first + len(node.leaves()), merges] = first
        return yes + no, merges

    trim(tree, 0)
    for state, span in enumerate(np.split(counts, stats.state_offsets[1:-1], axis=1)):
        alone = replace(stats, state_offsets=np.array([0, span.shape[1]]))
        _merge_starved(alone, span, tied_to[:, state], options.min_frames)
    return tied_to


def _merge_starved(
    stats: SceneStatistics, counts: Floats, tied_to: Ints, min_frames: float
) -> None:
    """In one state, join each starved leaf that had no leaf for a sibling to the nearest."""
    while len(leaders := np.unique(tied_to)) > 1:
        pooled = (tied_to == leaders[:, None]) @ counts
        weakest = int(pooled.sum(axis=1).argmin())
        if pooled[weakest].sum() >= min_frames:
            return
        losses = (
            stats.weighted_entropy(pooled + pooled[weakest]) - stats.weighted_entropy(pooled)
        )[:, 0]
        losses[weakest] = np.inf
        pair = leaders[[weakest, int(losses.argmin())]]
        tied_to[np.isin(tied_to, pair)] = pair.min()
