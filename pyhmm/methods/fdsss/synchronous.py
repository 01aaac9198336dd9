"""The synchronous type (figure 3): features share state boundaries, and differ in context classes.

Monophones give the boundaries. Where the budget allows they have mixtures, and each feature of each
of their Gaussians is then the root of a net.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pyhmm.arrays import Floats, Ints, distinct_rows, rows_of, sum_rows
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.topology import outline
from pyhmm.methods.fdsss.coverage import Coverage, possible_triphones
from pyhmm.methods.fdsss.nets import Budget
from pyhmm.methods.fdsss.trees import Limits, grow_trees
from pyhmm.methods.sss.phone_nets import TrainingSet, initial_nets, make_model
from pyhmm.model.context import Key
from pyhmm.model.model import Model
from pyhmm.train.alignment import Alignment, best_paths
from pyhmm.train.contexts import convert, phone_tokens
from pyhmm.train.moments import FRAMES, mean_and_variance, moments_by_group, parts_of
from pyhmm.train.questions import Question
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.trainer import Schedule, Trained, reestimate

_MONOPHONES_SHARE = 0.25  # of the budget
_ITERATIONS = 14  # of the monophones' training
_GROWING_ITERATIONS = 8


def train_chains(
    speech: TranscribedSpeech,
    training: TrainingSet,
    source: Model,
    alignment: Alignment,
    budget: Budget,
    gaussians: int | None,
) -> Trained:
    """Monophones, mixed up to `gaussians` or to their share of the budget.

    `alignment` is by `source`.
    """
    model = make_model(training, initial_nets(training, budget.max_length, budget.max_length))
    affordable = budget.parameters // (2 * model.dim)
    gaussians = gaussians or int(_MONOPHONES_SHARE * affordable)
    if gaussians > affordable:
        raise InputError("--num-gauss alone is over the budget; lower it, or raise --num-params")
    schedule = Schedule(
        iterations=_ITERATIONS if gaussians > len(model.gaussians) else 2,
        realign=frozenset(),
        gaussians=gaussians,
        grow_until=_GROWING_ITERATIONS,
    )
    old = source.transitions.topologies
    if all(outline(new) == outline(old[p]) for p, new in model.transitions.topologies.items()):
        alignment = convert(speech, alignment, source.transitions, model)
    else:
        alignment = best_paths(speech, model, schedule.align)
    return reestimate(speech, model, alignment, schedule)


def grow_synchronous_nets(training: TrainingSet, chains: Trained, budget: Budget) -> Coverage:
    """Steps 1 to 4, in the contextual domain. `chains` are the monophones."""
    model = chains.model
    spoken = np.concatenate(training.groups)
    parts = list(chains.speech.run(_item_moments, model, chains.alignment, spoken))
    has_mixtures = model.states.sizes.max() > 1
    if not has_mixtures:
        parts.append(_unsaid_items(model, possible_triphones(training), budget.max_length))
    items, numbers = distinct_rows(np.concatenate([items for items, _ in parts]))
    moments = sum_rows(np.concatenate([moments for _, moments in parts]), numbers, len(items))
    events = items[:, : len(Key)]
    components = items[:, len(Key)]

    # Single Gaussians start as the paper's do, shared by all phones. Components have no such kin.
    starts = components if has_mixtures else events[:, Key.PDF_CLASS]
    _, roots = np.unique(starts, return_inverse=True)
    transitions = model.transitions
    fixed = np.unique(transitions.states_in(transitions.topologies.keys() - set(spoken)))
    size = budget.parameters // 2 - model.dim * int(model.states.sizes[fixed].sum())
    limits = [
        Limits(min_gain=float(budget.min_gain), min_frames=max(budget.min_frames, 1.0), floor=floor)
        for floor in training.floor.tolist()
    ]
    scalars = grow_trees(
        events[:, : Key.PDF_CLASS], moments, roots, _answers(training), limits, size
    )

    frames, sums, squares = parts_of(moments)
    columns = (np.broadcast_to(frames, sums.shape), sums, squares)
    totals = [np.bincount(scalars.ravel(), column.ravel()) for column in columns]
    pooled = np.stack(totals, axis=1, dtype=np.float64)
    means, variances = mean_and_variance(pooled)
    floors = np.empty(len(pooled))
    floors[scalars] = training.floor
    return Coverage(
        events=events,
        components=components,
        frames=np.maximum(moments[:, FRAMES], 1),
        scalars=scalars,
        means=means.ravel(),
        variances=np.maximum(variances.ravel(), floors),
    )


def _answers(training: TrainingSet) -> Floats:
    """(3, V, Q) for the left, middle and right phone. A user's sets are only about neighbours."""
    by_axis: list[Sequence[Question]] = [training.asked, training.clustered, training.asked]
    answers = np.zeros((len(by_axis), training.num_phones + 1, max(map(len, by_axis))))
    for axis, questions in enumerate(by_axis):
        for number, phones in enumerate(questions):
            answers[axis, list(phones), number] = 1
    return answers


def _unsaid_items(model: Model, triphones: Ints, length: int) -> tuple[Ints, Floats]:
    """As `_item_moments`, of (N, 3) triphones that have no frames."""
    slots = np.tile(np.arange(length), len(triphones))
    events = np.column_stack([triphones.repeat(length, axis=0), slots])
    gaussians = model.states.gaussians[model.context.states_of(events)]
    return np.column_stack([events, gaussians]), np.zeros((len(events), 1 + 2 * model.dim))


def _item_moments(
    speech: TranscribedSpeech, model: Model, alignment: Alignment, spoken: Ints
) -> Callable[[Shard], tuple[Ints, Floats]]:
    """A shard's items, each an event and a Gaussian of the monophones, and their moments."""
    transitions = model.transitions

    def work(shard: Shard) -> tuple[Ints, Floats]:
        ids = alignment[shard.number]
        triphones, edges = phone_tokens(ids, shard.offsets, transitions)
        used = np.isin(transitions.phone_of[ids], spoken)
        features = speech.features(shard)[used]
        gaussians = _likeliest_gaussians(model, transitions.state_of[ids[used]], features)
        columns = [triphones[rows_of(edges)[used]], transitions.pdf_class_of[ids[used]], gaussians]
        items, numbers = distinct_rows(np.column_stack(columns))
        return items, moments_by_group(features, numbers, len(items))

    return work


def _likeliest_gaussians(model: Model, states: Ints, features: Floats) -> Ints:
    """(T,) for each frame, the likeliest Gaussian of its state."""
    pool = model.gaussians
    precisions = 1 / pool.variances
    normalisers = pool.log_normalisers()
    offsets = model.states.offsets
    chosen = np.zeros(len(states), np.int64)
    for state in np.unique(states):
        components = slice(offsets[state], offsets[state + 1])
        own = model.states.gaussians[components]
        frames = np.flatnonzero(states == state)
        gaps = features[frames, None] - pool.means[own]
        distances = np.einsum("tgd,tgd,gd->tg", gaps, gaps, precisions[own])
        scores = np.log(model.states.weights[0, components]) + normalisers[own] - distances / 2
        chosen[frames] = own[scores.argmax(axis=1)]
    return chosen
