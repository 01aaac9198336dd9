"""The standard systems: monophones from a flat start, and tied triphones."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyhmm.arrays import Floats, sum_rows
from pyhmm.errors import InputError
from pyhmm.graph.lang import Lang
from pyhmm.model.context import NO_ANSWER, ContextMap, Key
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model, real_phones
from pyhmm.model.states import States
from pyhmm.model.transitions import Transitions
from pyhmm.train.alignment import Alignment
from pyhmm.train.contexts import ContextStatistics, context_statistics, convert, grouped_moments
from pyhmm.train.flat_start import even_start, soft_start
from pyhmm.train.moments import FRAMES, mean_and_variance
from pyhmm.train.questions import Question, questions_to_ask
from pyhmm.train.sizes import supported_leaves
from pyhmm.train.speech import TranscribedSpeech
from pyhmm.train.trainer import Schedule, Trained, reestimate
from pyhmm.train.tree import build_tree, monophone_map
from pyhmm.train.update import variance_floor

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TreeOptions:
    max_leaves: int | None  # chosen from the data if None
    questions: Sequence[Question] | None = None  # found by clustering if None
    merge_below: float | None = None  # loss of log-likelihood; the weakest split's gain if None
    keys: Sequence[Key] = tuple(Key)  # what the tree may ask about
    even_start: bool = True  # keep the phones' edges, but not the source's state boundaries
    tied_mixtures: bool = False  # the states at one position of one phone share a codebook
    keep_tree: bool = False  # the source's


def train_monophones(
    speech: TranscribedSpeech, schedule: Schedule, evenly: bool = False
) -> Trained:
    """From a flat start: every state begins as the Gaussian of all the data.

    `evenly` starts from one even alignment, as Kaldi does.
    """
    lang = speech.lang
    _check_cover(lang, lang.phone_sets, "phones/sets.int")
    context = monophone_map(lang.phone_sets, lang.topologies)
    one_group = [np.zeros(shard.num_frames, np.int8) for shard in speech.shards]
    overall = grouped_moments(speech, one_group, count=1)
    floor = _variance_floor(overall, schedule)
    flat = _single_gaussians(speech, context, overall.repeat(_num_states(context), 0), floor)
    start = even_start if evenly else soft_start
    model, alignment = start(speech, flat, schedule)
    return reestimate(speech, model, alignment, schedule)


def train_triphones(
    speech: TranscribedSpeech,
    source: Model,
    alignment: Alignment,
    tree: TreeOptions,
    schedule: Schedule,
) -> Trained:
    """Grow a tree, give each leaf one Gaussian, convert the alignment, and train.

    `alignment` was made with `source`, whose features and topologies may be others.
    """
    lang = speech.lang
    _check_cover(lang, [root.phones for root in lang.roots], "phones/roots.int")
    evenly = _plain_chains(lang) if tree.even_start else []
    stats = context_statistics(speech, alignment, source.transitions, evenly)
    floor = _variance_floor(stats.moments, schedule)
    if tree.keep_tree and source.transitions.topologies != lang.topologies:
        problem = "the source model has other topologies, so its tree cannot be kept"
        raise InputError(f"{problem}; leave out --train-tree", lang.path / "topo")
    context = source.context if tree.keep_tree else _grow_tree(lang, stats, tree, floor, schedule)
    model = tied_gaussians(speech, context, stats, floor)
    if tree.tied_mixtures:
        model = _with_codebooks(speech, model, stats, floor)
    converted = convert(speech, alignment, source.transitions, model, evenly)
    return reestimate(speech, model, converted, schedule)


def _variance_floor(moments: Floats, schedule: Schedule) -> Floats:
    """(D,) from (N, 1 + 2D) moments that cover the data."""
    _, overall = mean_and_variance(moments.sum(axis=0))
    return variance_floor(overall, schedule.update)


def _grow_tree(
    lang: Lang, stats: ContextStatistics, tree: TreeOptions, floor: Floats, schedule: Schedule
) -> ContextMap:
    roots = lang.roots
    merge_below = tree.merge_below
    if tree.tied_mixtures:  # merging leaves would tie states that have different codebooks
        roots = [replace(root, shared=False) for root in roots]
        merge_below = 0
    spoken = stats.moments[~np.isin(stats.events[:, Key.PHONE], lang.silence), FRAMES]
    leaves = tree.max_leaves or supported_leaves(spoken, schedule.gaussians)
    log.debug("growing at most %d leaves and %d Gaussians", leaves, schedule.gaussians)
    return build_tree(
        stats,
        roots=roots,
        topologies=lang.topologies,
        questions=questions_to_ask(tree.questions, stats, lang, floor),
        max_leaves=leaves,
        floor=floor,
        merge_below=merge_below,
        keys=tree.keys,
    )


def tied_gaussians(
    speech: TranscribedSpeech, context: ContextMap, stats: ContextStatistics, floor: Floats
) -> Model:
    """A model of one Gaussian a state, with the lang directory's topologies."""
    moments = sum_rows(stats.moments, context.states_of(stats.events), _num_states(context))
    if (unseen := moments[:, FRAMES] == 0).any():
        log.warning("%d states have no data: some phones are never said", unseen.sum())
        moments[unseen] = stats.moments.sum(axis=0)
    return _single_gaussians(speech, context, moments, floor)


def _with_codebooks(
    speech: TranscribedSpeech, model: Model, stats: ContextStatistics, floor: Floats
) -> Model:
    """Give the states at each position of each root the one Gaussian of a monophone."""
    lang = speech.lang
    transitions = model.transitions
    plain = monophone_map([root.phones for root in lang.roots], lang.topologies)
    events = np.zeros((transitions.num_ids, len(Key)), np.int64)
    events[:, Key.PHONE] = transitions.phone_of[1:]
    events[:, Key.PDF_CLASS] = transitions.pdf_class_of[1:]
    books = np.zeros(len(model.states), np.int64)
    books[transitions.state_of[1:]] = plain.states_of(events)
    pool = tied_gaussians(speech, plain, stats, floor).gaussians
    return replace(model, gaussians=pool, states=replace(model.states, gaussians=books))


def _plain_chains(lang: Lang) -> list[int]:
    """The speech phones with one route, over which frames can be spread without losing a path."""
    return [
        phone
        for phone, topology in lang.topologies.items()
        if phone not in lang.silence
        and all(target - n in (0, 1) for n, node in enumerate(topology) for target, _ in node.arcs)
    ]


def _num_states(context: ContextMap) -> int:
    return -int(context.children[context.children != NO_ANSWER].min())


def _single_gaussians(
    speech: TranscribedSpeech, context: ContextMap, moments: Floats, floor: Floats
) -> Model:
    means, variances = mean_and_variance(moments)
    return Model(
        gaussians=Gaussians.unshared(means, np.maximum(variances, floor)),
        states=States.one_gaussian_each(len(means)),
        transitions=Transitions.initial(speech.lang.topologies, context),
        context=context,
        front_end=speech.source.front_end,
        phones=real_phones(speech.lang.phones),
    )


def _check_cover(lang: Lang, groups: Iterable[Iterable[int]], name: str) -> None:
    listed = sorted(phone for group in groups for phone in group)
    if not listed == sorted(lang.topologies) == sorted(real_phones(lang.phones).values()):
        problem = "this file, topo and phones.txt do not each list every phone once"
        raise InputError(f"{problem}; run utils/prepare_lang.sh again", lang.path / name)
