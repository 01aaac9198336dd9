"""A model as Kaldi's `final.mdl` and `tree`, and back."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pyhmm.arrays import Ints, offsets_of
from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.formats.kaldi.mdl import DiagonalGmm, KaldiModel
from pyhmm.formats.kaldi.topology import Topologies
from pyhmm.formats.kaldi.tree import PDF_CLASS_KEY, KaldiTree, Leaf, Node, Split, Table
from pyhmm.limits import MAX_ID, check_cells
from pyhmm.model.context import NO_ANSWER, ContextMap, Key
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Transitions

# Kaldi has no empty state, so one gets a Gaussian this many deviations from the origin.
_UNREACHABLE_MEAN = 1e4
_SMALLEST_WEIGHT = 1e-30


def to_kaldi_model(model: Model) -> KaldiModel:
    """Scenes are pooled and sharing is expanded. Full covariances leave only the transitions."""
    transitions = model.transitions
    pooled = model.pooled()
    gmms = () if model.gaussians.is_full else _gmms(pooled.gaussians, pooled.states)
    log_probs = transitions.log_probs.astype(np.float32)
    return KaldiModel(transitions.topologies, transitions.slots, log_probs, gmms)


def from_kaldi_model(
    kaldi: KaldiModel, context: ContextMap, front_end: FrontEnd, phones: Mapping[str, int]
) -> Model:
    def joined(field: str) -> np.ndarray:
        parts = [getattr(gmm, field) for gmm in kaldi.gmms]
        return np.concatenate(parts, dtype=np.float64)

    with np.errstate(all="ignore"):  # a damaged file is reported by validation
        variances = 1 / joined("inverse_variances")
        means = joined("scaled_means") * variances
    real = ~(means == _UNREACHABLE_MEAN).all(axis=1)
    offsets = offsets_of(real.astype(int))[offsets_of([len(gmm.weights) for gmm in kaldi.gmms])]
    return Model(
        Gaussians.unshared(means[real], variances[real]),
        States.single_scene(offsets, np.arange(offsets[-1]), joined("weights")[real]),
        Transitions(kaldi.topologies, kaldi.triples, kaldi.log_probs.astype(np.float64)),
        context,
        front_end,
        phones,
    )


def _gmms(pool: Gaussians, states: States) -> tuple[DiagonalGmm, ...]:
    empty = states.offsets[:-1][states.sizes == 0]
    means = np.insert(pool.means[states.gaussians], empty, _UNREACHABLE_MEAN, axis=0)
    precisions = np.insert(1 / pool.variances[states.gaussians], empty, 1.0, axis=0)
    weights = np.insert(np.maximum(states.weights[0], _SMALLEST_WEIGHT), empty, 1.0)
    exponents = np.log(precisions / (2 * np.pi)) - means**2 * precisions
    columns = (np.log(weights) + 0.5 * exponents.sum(1), weights, means * precisions, precisions)
    edges = offsets_of(np.maximum(states.sizes, 1))[1:-1]
    parts = [np.split(column.astype(np.float32), edges) for column in columns]
    return tuple(map(DiagonalGmm, *parts))


def table_width(topologies: Topologies) -> int:
    """How many values a node of the context map must tell apart."""
    classes = (node.pdf_class for topology in topologies.values() for node in topology)
    return 1 + max(max(topologies), max(classes))


def from_kaldi_tree(tree: KaldiTree, topologies: Topologies, path: Path) -> ContextMap:
    width = table_width(topologies)
    check_cells(width * sum(not isinstance(node, Leaf) for node in tree.nodes), "the tree", path)
    keys = [Key.PHONE]
    children = [np.full(width, NO_ANSWER, np.int32)]
    awaited: list[tuple[int, Ints]] = [(0, np.arange(width))]
    for node in tree.nodes:
        parent, values = awaited.pop()
        if isinstance(node, Leaf):
            children[parent][values] = (
                NO_ANSWER if node.pdf is None else ~min(abs(node.pdf), MAX_ID)
            )
            continue
        children[parent][values] = len(keys)
        if isinstance(node, Split):
            yes = np.isin(np.arange(width), node.yes)
            branches = [np.flatnonzero(yes), np.flatnonzero(~yes)]
        else:
            branches = [np.arange(v, min(v + 1, width)) for v in range(node.num_children)]
        awaited += [(len(keys), branch) for branch in reversed(branches)]
        keys.append(_key_from_kaldi(node.key, tree, path))
        children.append(np.full(width, NO_ANSWER, np.int32))
    return ContextMap(np.array(keys), np.array(children))


def _key_from_kaldi(key: int, tree: KaldiTree, path: Path) -> Key:
    if key == PDF_CLASS_KEY:
        return Key.PDF_CLASS
    if abs(key - tree.central_position) > 1:
        problem = f"a tree of context width {tree.context_width} looks beyond the adjacent phones"
        raise InputError(f"{problem}; train with triphones", path)
    return Key(key - tree.central_position + 1)


def to_kaldi_tree(context: ContextMap) -> KaldiTree:
    centre = int(context.is_context_dependent)
    nodes: list[Node] = []
    pending: list[int | Node] = [0]
    while pending:
        item = pending.pop()
        if not isinstance(item, int):
            nodes.append(item)
        elif item < 0:
            nodes.append(Leaf(None if item == NO_ANSWER else ~item))
        else:
            key = int(context.keys[item])
            kaldi_key = PDF_CLASS_KEY if key == Key.PDF_CLASS else key - 1 + centre
            pending += reversed(_questions(kaldi_key, context.children[item]))
    return KaldiTree(2 * centre + 1, centre, tuple(nodes))


def _questions(key: int, row: Ints) -> list[int | Node]:
    """One table of children, in preorder, as Kaldi's nodes with the children between them."""
    values_of: dict[int, list[int]] = {}
    for value in np.flatnonzero(row != NO_ANSWER).tolist():
        values_of.setdefault(int(row[value]), []).append(value)
    if not values_of:
        return [NO_ANSWER]
    *smaller, largest = sorted(values_of, key=lambda child: len(values_of[child]))
    if len(smaller) > 1 and all(child < 0 or len(v) == 1 for child, v in values_of.items()):
        used = row[: max(values[-1] for values in values_of.values()) + 1].tolist()
        return [Table(key, len(used)), *used]
    chain: list[int | Node] = []
    for child in smaller:  # a table would repeat the subtree for each of its values
        chain += [Split(key, tuple(values_of[child])), child]
    return [*chain, largest]
