"""Section 3: tying the substates of each state, by trimming its own copy of the global tree."""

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
    """The number of each condition's leaf. `path` is the tree's file, for errors."""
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
    """The first synchronous HMM: a scene for each leaf, with tied weights from its counts.

    `scenes` gives the leaf of each condition.
    """
    names = tuple(leaf.name for leaf in tree.leaves())
    counts = sum_rows(stats.counts, scenes, len(names))
    model = model.with_scenes(names)
    states = replace(model.states, tied_to=tie_substates(stats, tree, counts, options))
    return replace(model, states=update_weights(states, counts, UpdateOptions().scene_prior))


def tie_substates(
    stats: SceneStatistics, tree: SceneNode, counts: Floats, options: TyingOptions
) -> Ints:
    """(K, M) counts to (K, S): the lowest scene that each is tied to in each state."""
    tied_to = _merge_siblings(stats, tree, counts, options)
    for state, own in enumerate(np.split(counts, stats.state_offsets[1:-1], axis=1)):
        one_state = replace(stats, state_offsets=np.array([0, own.shape[1]]))
        _merge_dangling(one_state, own, tied_to[:, state], options.min_frames)
    return tied_to


def _merge_siblings(
    stats: SceneStatistics, tree: SceneNode, counts: Floats, options: TyingOptions
) -> Ints:
    """From the bottom up, merge sibling leaves if that loses little or if either lacks data.

    The trees of all the states are trimmed at once. Returns the (K, S) ties.
    """
    num_states = len(stats.state_offsets) - 1
    tied_to = np.arange(len(counts))[:, None].repeat(num_states, axis=1)

    def trim(node: SceneNode, first: int) -> tuple[Floats, Bools]:
        """Of the subtree from scene `first`: (M,) counts, and (S,) whether it is now one leaf."""
        if not node.children:
            return counts[first], np.ones(num_states, bool)
        yes_node, no_node = node.children
        yes, yes_is_leaf = trim(yes_node, first)
        no, no_is_leaf = trim(no_node, first + len(yes_node.leaves()))
        merged, of_yes, of_no = stats.weighted_entropy(np.array([yes + no, yes, no]))
        loses_little = merged - (of_yes + of_no) < options.max_loss
        lacks_data = np.minimum(stats.by_state(yes), stats.by_state(no)) < options.min_frames
        merges = yes_is_leaf & no_is_leaf & (loses_little | lacks_data)
        tied_to[first : first + len(node.leaves()), merges] = first
        return yes + no, merges

    trim(tree, first=0)
    return tied_to


def _merge_dangling(
    stats: SceneStatistics, counts: Floats, tied_to: Ints, min_frames: float
) -> None:
    """In one state, merge each leaf that still lacks data with the leaf that loses least by it.

    These are the paper's dangling leaves, whose siblings are not leaves. `tied_to` (K,) is changed
    in place.
    """
    while len(leaves := np.unique(tied_to)) > 1:
        pooled = (tied_to == leaves[:, None]) @ counts
        rarest = int(pooled.sum(axis=1).argmin())
        if pooled[rarest].sum() >= min_frames:
            return
        # The rarest leaf's own entropy is the same in every loss, and is left out.
        merged = stats.weighted_entropy(pooled + pooled[rarest])
        losses = (merged - stats.weighted_entropy(pooled)).ravel()
        losses[rarest] = np.inf
        pair = leaves[[rarest, int(losses.argmin())]]
        tied_to[np.isin(tied_to, pair)] = pair.min()
