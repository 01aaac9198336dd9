"""Checks on a model from a file. The kernels index by these arrays without checking again."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.topology import NON_EMITTING, Topology, TopologyNode, has_silent_cycle
from pyhmm.limits import MAX_GAIN, MAX_ID, MAX_PHONE
from pyhmm.model.context import NO_ANSWER, Key
from pyhmm.model.model import Model
from pyhmm.model.states import is_scene_name
from pyhmm.model.transitions import Slot

_LARGEST_FACTOR = MAX_GAIN**0.5  # a cost is a scale times a log probability


def validated(model: Model, path: Path) -> Model:
    for checks in (_gaussians, _states, _scene_transforms, _phones, _transitions, _context):
        for holds, problem in checks(model):  # lazily, since each relies on those before it
            if not holds:
                raise InputError(f"{problem}; the model is damaged, so make it again", path)
    return model


def _within(values: Ints, limit: int) -> bool:
    return values.dtype.kind == "i" and bool(((values >= 0) & (values < limit)).all())


def _is_positive(covariances: Floats) -> bool:
    if covariances.ndim == 2:
        return bool((covariances > 0).all())
    try:
        np.linalg.inv(np.linalg.cholesky(covariances))  # as scoring does
    except np.linalg.LinAlgError:
        return False
    return True


def _is_number(value: object, low: int, high: int) -> bool:
    return (
        isinstance(value, int | np.integer)
        and type(value) is not bool
        and low <= int(value) <= high
    )


def _is_walkable(topology: Topology) -> bool:
    """Less than Kaldi asks of a topology, but all that building a graph relies on."""
    last = len(topology) - 1
    if last < 1 or topology[last] != TopologyNode(NON_EMITTING, ()):
        return False
    for node in topology:
        arcs = (_is_number(target, 0, last) and 0 < share < np.inf for target, share in node.arcs)
        if not _is_number(node.pdf_class, NON_EMITTING, MAX_PHONE) or not all(arcs):
            return False
    return all(node.arcs for node in topology[:last]) and not has_silent_cycle(topology)


def _gaussians(model: Model) -> Iterator[tuple[object, str]]:
    pool = model.gaussians
    yield pool.means.ndim == 2 and pool.means.size, "there are no Gaussians"
    shapes = ((pool.dim,), (pool.dim, pool.dim))
    yield pool.covariances.shape[1:] in shapes, "means and covariances differ in dimension"
    yield pool.covariance_of.shape == (len(pool),), "a Gaussian has no covariance"
    yield _within(pool.covariance_of, len(pool.covariances)), "a Gaussian has no covariance"
    finite = np.isfinite(pool.means).all() and np.isfinite(pool.covariances).all()
    yield finite, "a mean or a variance is not a number"
    yield _is_positive(pool.covariances), "a variance is not positive"
    if pool.scalar_of is not None:
        fits = pool.scalar_of.shape == pool.means.shape == pool.covariances.shape
        yield fits, "the scalar tables differ in shape"
        dims = pool.scalars()[2]
        yield (dims[pool.scalar_of] == np.arange(pool.dim)).all(), "two features share a scalar"


def _states(model: Model) -> Iterator[tuple[object, str]]:
    states = model.states
    uneven = "the states' tables differ in size"
    yield states.offsets.ndim == states.gaussians.ndim == 1 and len(states.offsets) > 1, uneven
    size = len(states.gaussians)
    scenes = len(states.scene_names)
    yield _within(states.offsets, size + 1) and (states.sizes >= 0).all(), uneven
    yield states.offsets[0] == 0 < states.offsets[-1] == size, uneven
    yield scenes and states.weights.shape == (scenes, size), uneven
    yield states.tied_to.shape == (scenes, len(states)), uneven
    yield states.scene_priors.shape == (scenes,) and (states.scene_priors > 0).all(), uneven
    yield all(map(is_scene_name, states.scene_names)), "a scene's name is not a plain word"
    yield _within(states.gaussians, len(model.gaussians)), "a state uses a missing Gaussian"
    yield _within(states.tied_to, scenes), "a state is tied to a missing scene"
    yield (states.tied_to <= np.arange(scenes)[:, None]).all(), "a state is tied to a later scene"
    weights = states.weights
    yield np.isfinite(weights).all() and (weights >= 0).all(), "a mixture weight is invalid"
    yield (states.sum_by_state(weights) > 0)[:, states.sizes > 0].all(), "a state has no weight"


def _scene_transforms(model: Model) -> Iterator[tuple[object, str]]:
    states = model.states
    if states.transforms is None:
        return
    shape = (states.num_scenes, model.dim, model.dim + 1)
    yield states.transforms.shape == shape, "the scenes' transforms do not fit the model"
    yield not model.gaussians.is_full, "full covariances cannot have scene transforms"
    invalid = "a scene's transform is invalid"
    yield (np.abs(states.transforms) < _LARGEST_FACTOR).all(), invalid
    yield np.isfinite([*states.log_jacobians, *states.pooled().log_jacobians]).all(), invalid


def _phones(model: Model) -> Iterator[tuple[object, str]]:
    topologies = model.transitions.topologies
    invalid = "a phone's name or number is invalid"
    yield isinstance(model.phones, Mapping), invalid
    yield all(_is_number(phone, 1, MAX_ID) for phone in model.phones.values()), invalid
    yield all(_is_number(phone, 1, MAX_PHONE) for phone in topologies), invalid
    distinct = {id(topology): topology for topology in topologies.values()}
    yield all(map(_is_walkable, distinct.values())), "a topology is invalid"


def _transitions(model: Model) -> Iterator[tuple[object, str]]:
    transitions = model.transitions
    slots = transitions.slots
    topologies = transitions.topologies
    yield slots.ndim == 2 and slots.shape[1] == 3 and len(slots), "there are no transitions"
    yield (
        _within(slots[:, Slot.STATE], len(model.states)),
        "a transition belongs to a missing state",
    )
    rows = slots.tolist()
    yield rows == sorted(rows), "the transitions are out of order"
    placed = all(
        0 <= node < len(topologies.get(phone, ())) and topologies[phone][node].pdf_class >= 0
        for phone, node, _ in rows
    )
    yield placed, "a transition does not fit its topology"
    yield 0 <= model.transition_scale < _LARGEST_FACTOR, "the transition scale is invalid"
    yield 0 <= model.self_loop_scale < _LARGEST_FACTOR, "the self-loop scale is invalid"
    log_probs = transitions.log_probs
    yield log_probs.shape == (transitions.num_ids + 1,), "transition probabilities are missing"
    yield (np.abs(log_probs) < _LARGEST_FACTOR).all(), "a transition probability is invalid"


def _context(model: Model) -> Iterator[tuple[object, str]]:
    keys = model.context.keys
    children = model.context.children
    topologies = model.transitions.topologies
    misfit = "the tree does not fit the model"
    yield keys.ndim == 1 and len(keys) and _within(keys, len(Key)), misfit
    yield children.ndim == 2 and len(children) == len(keys) and children.dtype.kind == "i", misfit
    classes = max(node.pdf_class for topology in topologies.values() for node in topology)
    yield children.shape[1] > max(*topologies, classes), misfit
    is_node = (children > np.arange(len(keys))[:, None]) & (children < len(keys))
    is_state = (children < 0) & (~children < len(model.states))
    yield (is_node | is_state | (children == NO_ANSWER)).all(), misfit
