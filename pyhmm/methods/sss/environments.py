"""Choosing the environments that whole utterances keep to, judged on held-out speakers.

A set of utterances is worth what an affine transform of its own adds to their likelihood (fMLLR).
The transform is estimated on half of the speakers and tried on the others, so a tag that only
tells speakers apart gains nothing.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Bools, Floats, rows_of
from pyhmm.corpus.conditions import Conditions
from pyhmm.corpus.tag_questions import TagQuestion
from pyhmm.model.model import Model
from pyhmm.train.adaptation.fmllr import Adapter, Evidence, FmllrOptions, FmllrStatistics
from pyhmm.train.adaptation.rows import best_rows, unpacked
from pyhmm.train.alignment import Alignment
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Occupancy

log = logging.getLogger(__name__)

# Environments share out the Gaussians, so each new one must pay for thinning the others' mixtures.
_COST_OF_HALVING = 0.001  # log-likelihood a frame and dimension
_MIN_FRAMES = 500  # of speech, for a transform
_TRIAL_SWEEPS = 10  # over a transform's rows, where it only judges a question
_FOLDS = 2


@dataclass(frozen=True)
class Environments:
    descriptions: list[str]  # for each, the answers that lead to it
    of_utterance: dict[str, int]

    def __len__(self) -> int:
        return len(self.descriptions)


class _Leaf(NamedTuple):
    description: str
    kinds: Bools  # which kinds of utterance it holds

    def narrowed(self, answer: str, kinds: Bools) -> "_Leaf":
        description = f"{self.description} and {answer}" if self.description else answer
        return _Leaf(description, self.kinds & kinds)

    def joined(self, other: "_Leaf") -> "_Leaf":
        return _Leaf(f"{self.description} or {other.description}", self.kinds | other.kinds)


class _Division(NamedTuple):
    gain: float
    halves: tuple[_Leaf, _Leaf]


def choose_environments(
    speech: TranscribedSpeech,
    model: Model,
    alignment: Alignment,
    conditions: Conditions,
    questions: Sequence[TagQuestion],
    most: int,
) -> Environments | None:
    """Divide the utterances by questions on their tags into `most` sets or fewer.

    None if they are best left together.
    """
    if most < 2:
        log.info("one path: there are not the Gaussians or the environments to spare for more")
        return None
    # Conditions that no question tells apart are of one kind.
    answers, kinds = np.unique([q.answers for q in questions], axis=1, return_inverse=True)
    asked = [TagQuestion(q.text, row) for q, row in zip(questions, answers, strict=True)]
    kind_of = {u: int(kinds.flat[condition]) for u, condition in conditions.of_utterance.items()}
    num_kinds = answers.shape[1]
    fold_of = _folds(speech.data.speaker_of, kind_of)
    cell_of = {u: fold_of[u] * num_kinds + kind for u, kind in kind_of.items()}
    stats = statistics_by_group(speech, model, alignment, cell_of, _FOLDS * num_kinds)
    stats = FmllrStatistics(*(part.reshape(_FOLDS, num_kinds, *part.shape[1:]) for part in stats))

    leaves = _merged(_divided(asked, stats, most=2 * most), stats, most)
    if len(leaves) == 1:
        log.info("one path: no question on the tags gains enough on held-out speakers")
        return None
    descriptions = [leaf.description for leaf in leaves]
    log.info("a path for each of: %s", "; ".join(descriptions))
    leaf_of_kind = np.argmax([leaf.kinds for leaf in leaves], axis=0).tolist()
    return Environments(
        descriptions=descriptions,
        of_utterance={u: leaf_of_kind[kind] for u, kind in kind_of.items()},
    )


def statistics_by_group(
    speech: TranscribedSpeech,
    model: Model,
    alignment: Alignment,
    group_of: Mapping[str, int],
    count: int,
) -> FmllrStatistics:
    """Those of `count` groups of utterances, stacked on a first axis. Silence is left out."""
    adapter = Adapter(model, model, speech.lang.silence, FmllrOptions())

    def work(shard: Shard) -> list[tuple[str, FmllrStatistics]]:
        groups = np.array([group_of[u] for u in shard.utterances])
        group_of_frame = groups[rows_of(shard.offsets)]
        features = speech.features(shard)
        evidence = Evidence(
            plain=features,
            current=features,
            occupancy=Occupancy.from_alignment(alignment[shard.number]),
            frames_of={str(g): np.flatnonzero(group_of_frame == g) for g in np.unique(groups)},
        )
        return list(adapter.statistics(evidence))

    dim = model.dim
    total = FmllrStatistics(
        frames=np.zeros((count, 1)),
        linear=np.zeros((count, dim, dim + 1)),
        quadratic=np.zeros((count, dim, (dim + 1) * (dim + 2) // 2)),
    )
    for found in speech.map(work):
        for group, stats in found:
            for sums, part in zip(total, stats, strict=True):
                sums[int(group)] += part
    return total


def best_transform(stats: FmllrStatistics, sweeps: int = _TRIAL_SWEEPS) -> Floats:
    """(D, D + 1) from the statistics of one group."""
    return best_rows(
        count=stats.frames[0],
        linear=stats.linear,
        quadratic=unpacked(stats.quadratic),
        start=np.eye(*stats.linear.shape),
        sweeps=sweeps,
    )


def _folds(speaker_of: Mapping[str, str], kind_of: Mapping[str, int]) -> dict[str, int]:
    """Each utterance's. Speakers are dealt out kind by kind; a lone speaker's utterances are."""
    if len(set(speaker_of.values())) == 1:
        speaker_of = {u: u for u in kind_of}
    by_kind = sorted(kind_of, key=lambda u: (kind_of[u], speaker_of[u]))
    speakers = dict.fromkeys(speaker_of[u] for u in by_kind)
    fold_of = {speaker: turn % _FOLDS for turn, speaker in enumerate(speakers)}
    return {u: fold_of[speaker_of[u]] for u in kind_of}


def _divided(questions: Sequence[TagQuestion], stats: FmllrStatistics, most: int) -> list[_Leaf]:
    """The leaves of a tree of questions, grown best first for as long as that gains."""
    leaves = [_Leaf("", np.ones(len(questions[0].answers), bool))]
    divisions: list[_Division] = []  # the best of each leaf
    while len(leaves) < most:
        divisions += [_best_division(leaf, questions, stats) for leaf in leaves[len(divisions) :]]
        best = int(np.argmax([division.gain for division in divisions]))
        if divisions[best].gain <= 0:
            break
        del leaves[best]
        leaves += divisions.pop(best).halves
    return leaves


def _merged(leaves: list[_Leaf], stats: FmllrStatistics, most: int) -> list[_Leaf]:
    """Join the likest two, while there are too many or they do not pay for being apart.

    A tree alone cannot put boys with girls once it has parted men from women.
    """
    frames = stats.frames.sum()
    dim = stats.linear.shape[-2]
    while len(leaves) > 1:
        own = [_held_out_likelihood(stats, leaf.kinds) for leaf in leaves]
        losses = {
            (a, b): own[a] + own[b] - _held_out_likelihood(stats, leaves[a].kinds | leaves[b].kinds)
            for a, b in combinations(range(len(leaves)), 2)
        }
        a, b = min(losses, key=losses.__getitem__)
        loss = losses[a, b] / frames
        cost = _COST_OF_HALVING * dim * math.log2(len(leaves) / (len(leaves) - 1))
        log.debug("path %d gains %.3f a held-out frame, and costs %.3f", len(leaves), loss, cost)
        if len(leaves) <= most and loss > cost:
            break
        others = [leaf for number, leaf in enumerate(leaves) if number not in (a, b)]
        leaves = [*others, leaves[a].joined(leaves[b])]
    return leaves


def _best_division(
    leaf: _Leaf, questions: Sequence[TagQuestion], stats: FmllrStatistics
) -> _Division:
    """Its gain is minus infinity if no question leaves enough speech on both sides."""
    best = _Division(gain=-np.inf, halves=(leaf, leaf))
    whole = _held_out_likelihood(stats, leaf.kinds)
    if whole == -np.inf:
        return best
    for question in questions:
        yes = leaf.narrowed(question.text, question.answers)
        no = leaf.narrowed(f"not {question.text}", ~question.answers)
        if yes.kinds.any() and no.kinds.any():
            gain = sum(_held_out_likelihood(stats, half.kinds) for half in (yes, no)) - whole
            if gain > best.gain:
                best = _Division(gain, (yes, no))
    return best


def _held_out_likelihood(stats: FmllrStatistics, kinds: Bools) -> float:
    """Of some kinds' frames, each fold under the other's transform. `stats` go by fold and kind."""
    first, second = (
        FmllrStatistics(*(np.tensordot(kinds, part[fold], axes=1) for part in stats))
        for fold in range(_FOLDS)
    )
    if min(first.frames[0], second.frames[0]) < _MIN_FRAMES:
        return -np.inf
    return _likelihood(first, best_transform(second)) + _likelihood(second, best_transform(first))


def _likelihood(stats: FmllrStatistics, transform: Floats) -> float:
    """What `pyhmm.train.adaptation.rows` maximises: the log-likelihood, less a constant a frame."""
    _, log_determinant = np.linalg.slogdet(transform[:, :-1])
    squares = np.einsum("de,def,df->", transform, unpacked(stats.quadratic), transform)
    return float(stats.frames[0] * log_determinant + (transform * stats.linear).sum() - squares / 2)
