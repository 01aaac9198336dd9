"""Step 5: the features' nets, joined into ordinary left-to-right HMMs.

A phone has one state for each slot of time. Such a composite state takes each feature's mean and
variance from a scalar state, so a feature changes only where its own net does.

Between them the features tell nearly all triphones apart, and a graph with a unit for each is too
slow to search. So a decision tree ties the composite states that the nets make nearly alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyhmm.arrays import Floats, Ints, distinct_rows, offsets_of, sum_rows
from pyhmm.formats.kaldi.topology import NON_EMITTING, Topologies, Topology, TopologyNode
from pyhmm.graph.lang import Root
from pyhmm.methods.fdsss.coverage import Coverage
from pyhmm.methods.sss.phone_nets import TrainingSet
from pyhmm.model.context import ContextMap, Key
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Transitions
from pyhmm.train.contexts import ContextStatistics
from pyhmm.train.moments import TIE
from pyhmm.train.tree import build_tree

_STAYING = 0.6  # probability, until the model is retrained


@dataclass(frozen=True)
class Tying:
    """How far composite states are tied."""

    loss: float  # of log-likelihood; states that differ by less are one
    max_allophones: int  # states in one slot of a phone, on average


def compose_model(
    training: TrainingSet,
    coverage: Coverage,
    monophones: Model,
    phone_sets: Sequence[Sequence[int]],
    tying: Tying,
) -> Model:
    """Phones that have nets become chains. The other `phone_sets` stay as in `monophones`."""
    spoken = [phone for group in training.groups for phone in group]
    topologies = monophones.transitions.topologies | dict.fromkeys(spoken, _chain(coverage.slots))
    fixed_sets = [tuple(phones) for phones in phone_sets if phones[0] not in spoken]
    context = _tying_tree(training, fixed_sets, coverage, topologies, tying)
    transitions = Transitions.initial(topologies, context)
    served, state_of = np.unique(context.states_of(coverage.events), return_inverse=True)
    composites, pool = _composite_states(coverage, state_of)

    # A state that no item falls in, such as silence's, is a copy of the monophones'.
    events = np.zeros((transitions.state_of.max() + 1, len(Key)), np.int64)  # one for each state
    events[transitions.state_of[1:], Key.PHONE] = transitions.phone_of[1:]
    events[transitions.state_of[1:], Key.PDF_CLASS] = transitions.pdf_class_of[1:]
    others = np.setdiff1d(np.arange(len(events)), served)
    copies = monophones.states.select(monophones.context.states_of(events[others]))
    pool = Gaussians.joined([pool, monophones.gaussians.select(copies.gaussians)])
    states = States.single_scene(
        offsets=offsets_of(np.concatenate([composites.sizes, copies.sizes])),
        gaussians=np.arange(len(pool)),
        weights=np.concatenate([composites.weights[0], copies.weights[0]]),
    ).select(np.argsort(np.concatenate([served, others])))
    return replace(
        monophones, gaussians=pool, states=states, transitions=transitions, context=context
    )


def _chain(slots: int) -> Topology:
    nodes = [TopologyNode(n, ((n, _STAYING), (n + 1, 1 - _STAYING))) for n in range(slots)]
    return (*nodes, TopologyNode(NON_EMITTING, ()))


def _tying_tree(
    training: TrainingSet,
    fixed_sets: Sequence[tuple[int, ...]],
    coverage: Coverage,
    topologies: Topologies,
    tying: Tying,
) -> ContextMap:
    """A tree over the moments that the nets expect, so that it splits only where they differ."""
    means = coverage.means[coverage.scalars]
    squares = means**2 + coverage.variances[coverage.scalars]
    moments = np.column_stack([np.ones(len(means)), means, squares]) * coverage.frames[:, None]
    events, numbers = distinct_rows(coverage.events)
    roots = [Root(shared=False, split=True, phones=phones) for phones in training.groups]
    roots += [Root(shared=False, split=False, phones=phones) for phones in fixed_sets]
    num_slots = len(training.groups) * coverage.slots
    return build_tree(
        ContextStatistics(events=events, moments=sum_rows(moments, numbers, len(events))),
        roots=roots,
        topologies=topologies,
        questions=list(dict.fromkeys([*training.asked, *training.clustered])),
        max_leaves=tying.max_allophones * num_slots + len(training.fixed_states()),
        floor=training.floor,
        merge_below=0,
        keys=(Key.LEFT, Key.PHONE, Key.RIGHT),
        min_gain=max(tying.loss, TIE),
    )


def _composite_states(coverage: Coverage, state_of: Ints) -> tuple[States, Gaussians]:
    """The states that the (N,) items fall in, with a Gaussian for each component that they use."""
    pairs, gaussian_of = distinct_rows(np.column_stack([state_of, coverage.components]))
    frames = sum_rows(coverage.frames, gaussian_of, len(pairs))
    owners = pairs[:, 0]
    states = States.single_scene(
        offsets=offsets_of(np.bincount(owners)),
        gaussians=np.arange(len(pairs)),
        weights=frames / np.bincount(owners, frames)[owners],
    )
    columns = [_central_scalars(coverage, own, gaussian_of, frames) for own in coverage.scalars.T]
    scalar_of = np.column_stack(columns)
    return states, Gaussians.from_scalars(coverage.means, coverage.variances, scalar_of)


def _central_scalars(coverage: Coverage, scalars: Ints, gaussian_of: Ints, frames: Floats) -> Ints:
    """(G,) of the (N,) scalar states of a Gaussian's items, the nearest to their average."""
    means = coverage.means[scalars]
    averages = np.bincount(gaussian_of, coverage.frames * means) / frames
    distances = np.abs(means - averages[gaussian_of])
    least = np.full(len(frames), np.inf)
    np.minimum.at(least, gaussian_of, distances)
    is_nearest = distances == least[gaussian_of]
    chosen = np.zeros(len(frames), np.int32)
    chosen[gaussian_of[is_nearest]] = scalars[is_nearest]
    return chosen
