"""From a single-path model (SP) to the paper's MP, MD (section 2) or OMD (section 3)."""

import logging
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints
from pyhmm.graph.phone_inventory import base_name
from pyhmm.jobs.sharing import share_out
from pyhmm.methods.duration.choice import (
    best_candidate,
    is_clearly_positive,
    likeliest_candidates,
    rate_threshold,
)
from pyhmm.methods.duration.grid import Candidate
from pyhmm.methods.duration.paths import ALL_TOKENS, PathKind, PathOptions, train_path
from pyhmm.methods.duration.recognition import Outcome, PhoneTest
from pyhmm.methods.duration.shapes import TOPOLOGIES
from pyhmm.methods.duration.store import Store
from pyhmm.methods.duration.table import SINGLE, PhoneRecord, Rate
from pyhmm.methods.duration.tokens import Tokens, phone_groups, segmenter, token_costs
from pyhmm.model.branches import Branch, in_parallel
from pyhmm.model.model import Model
from pyhmm.model.store import model_digest
from pyhmm.parallel import progress, thread_map
from pyhmm.search.trellis import Pruning
from pyhmm.train.alignment import Alignment, AlignOptions, best_paths
from pyhmm.train.scenes import all_scene_posteriors
from pyhmm.train.speech import TranscribedSpeech

log = logging.getLogger(__name__)
_PHONE_RECOGNITION = Pruning(acoustic_scale=0.125, beam=8.0, max_active=1000)
_GATHERED = "omd"  # in the table, beside the candidates' names
_ENTRY_PRIOR = 5.0  # tokens of its group that a phone in one word position gets

Branches = dict[int, list[Branch]]  # by phone
Plan = tuple[PathKind | None, ...]  # each group's short path; None for the single path


@dataclass(frozen=True)
class SelectionOptions:
    min_tokens: int = 30  # that each of a phone's two paths needs
    significance: float = 0.05  # of the tests in `choice`; 1 accepts any gain
    duration_scale: float = 0.4  # weight of the new model's transitions in recognition
    skips: bool = True  # cut the tokens afresh, by a model that lets them be two frames
    paths: PathOptions = field(default_factory=PathOptions)
    align: AlignOptions = field(default_factory=AlignOptions)
    pruning: Pruning = _PHONE_RECOGNITION


class Selector:
    """Trains the candidates' paths, recognises `dev` with them, and chooses among them.

    Choices are made by group: a speech phone in all its word positions. A plan gives each group a
    short path, which implies its long one, or leaves it the single path. Work is kept in `folder`.
    """

    def __init__(
        self,
        source: Model,
        speech: TranscribedSpeech,
        alignment: Alignment,
        dev: TranscribedSpeech | None,
        options: SelectionOptions,
        folder: Path,
    ) -> None:
        self._source = source
        self._options = options
        self._jobs = speech.jobs
        self._shift = speech.source.frame_shift
        self._groups, self._group_of = phone_groups(speech.lang)
        cutter = source
        cutting = options.align
        edges = alignment
        if options.skips:
            cutter = segmenter(speech, source, options.align)
            cutting = options.align.unscaled()
            edges = best_paths(speech, cutter, cutting)
        self._train = Tokens.cut(speech, cutter, edges)
        self._scenes = all_scene_posteriors(speech, source, alignment)
        self._test: PhoneTest | None = None
        if dev is not None:
            held_out = Tokens.cut(dev, cutter, best_paths(dev, cutter, cutting))
            self._test = PhoneTest(
                held_out, self._train.bigram_counts(), self._group_of, options.pruning
            )
        inputs = (
            model_digest(source),
            speech.digest,
            dev and dev.digest,
            options.paths,
            options.align,
            zlib.crc32(self._train.lengths.tobytes()),
        )
        self._store = Store(folder, repr(inputs))
        self._paths: dict[PathKind, Model] = {}

    def fixed(self, candidate: Candidate | None) -> tuple[Model, list[PhoneRecord]]:
        """MP or MD: one candidate for every phone that has the tokens for it. None gives SP."""
        plan = self._plan(candidate)
        self._train_paths([plan])
        names = [str(candidate) if kind else SINGLE for kind in plan]
        return self._model(plan), self._records(plan, names, {})

    def fewest_errors(self, grid: Sequence[Candidate]) -> tuple[Model, list[PhoneRecord]]:
        """OMD, by the four steps of section 3."""
        # Prepare the candidates.
        plans = [self._plan(candidate) for candidate in grid]
        self._train_paths(plans, controls=[ALL_TOKENS])

        # Recognise phones with each.
        distinct = list(dict.fromkeys(plans))
        outcome_of = dict(zip(distinct, self._recognise(distinct), strict=True))
        outcomes = [outcome_of[plan] for plan in plans]

        # Choose for each phone.
        gains = self._token_gains(self._paths.get(ALL_TOKENS, self._source), weight=0)
        winners = [
            self._winner(group, [plan[group] for plan in plans], outcomes, gains)
            for group in range(len(self._groups))
        ]

        # Gather the chosen HMMs.
        plan, names = _gathered(grid, plans, winners)
        by_name = dict(zip(map(str, grid), outcomes, strict=True))
        return self._model(plan), self._records(plan, names, by_name)

    def likeliest(self, grid: Sequence[Candidate]) -> tuple[Model, list[PhoneRecord]]:
        """OMD by the likelihood of dev's tokens. Only the gathered model recognises phones."""
        assert self._test is not None
        plans = [self._plan(candidate) for candidate in grid]
        self._train_paths(plans)

        # Durations are weighed against the frames as they are in recognition.
        weight = self._options.duration_scale / self._options.pruning.acoustic_scale
        gains = self._token_gains(self._source, weight)
        members = [self._test.tokens.of(phones) for phones in self._groups]
        totals = np.full((len(plans), len(members)), np.nan)
        for number, plan in enumerate(plans):
            for group, short in enumerate(plan):
                if short:
                    totals[number, group] = gains[short][members[group]].sum()
        winners = likeliest_candidates(totals, tokens=np.sum(members, axis=1))
        plan, names = _gathered(grid, plans, winners)

        (outcome,) = self._recognise([plan])
        before = self._single_path.errors.sum(axis=1)
        after = outcome.errors.sum(axis=1)
        log.info("phone errors on dev: %d with one path, %d as chosen", before.sum(), after.sum())
        if is_clearly_positive(after - before, self._options.significance):
            log.warning("warning: two paths are clearly worse on dev, so every phone keeps one")
            plan, names = _gathered(grid, plans, [None] * len(winners))
        return self._model(plan), self._records(plan, names, {_GATHERED: outcome})

    @cached_property
    def _single_path(self) -> Outcome:
        return self._recognise([self._plan(None)])[0]

    @cached_property
    def _rate_thresholds(self) -> list[int | None]:
        """Table 2, in frames."""
        thresholds = []
        for group in range(len(self._groups)):
            lengths, correct = self._dev_results(group)
            thresholds.append(rate_threshold(lengths, correct, self._options.significance))
        return thresholds

    def _dev_results(self, group: int) -> tuple[Ints, Bools]:
        """The length of each of a group's dev tokens, and whether the single path recognised it."""
        if self._test is None:
            return np.zeros(0, np.int64), np.zeros(0, bool)
        own = self._test.tokens.of(self._groups[group])
        return self._test.tokens.lengths[own], self._single_path.correct[own]

    def _plan(self, candidate: Candidate | None) -> Plan:
        """A group keeps the single path if it has no threshold, or few tokens on a side of it."""
        plan: list[PathKind | None] = [None] * len(self._groups)
        if candidate is None:
            return tuple(plan)
        for group in range(len(self._groups)):
            own = self._rate_thresholds[group] if candidate.by_rate else None
            if frames := candidate.threshold(own, self._shift):
                short = PathKind(threshold=frames, shape=candidate.topology)
                if min(self._counts(group, short)) >= self._options.min_tokens:
                    plan[group] = short
        return tuple(plan)

    def _counts(self, group: int, short: PathKind) -> list[int]:
        """The training tokens of a group's long path and of its short one."""
        own = self._group_of[self._train.phones] == group
        return [int(np.sum(own & kind.takes(self._train))) for kind in short.with_long()]

    def _train_paths(self, plans: Sequence[Plan], controls: Sequence[PathKind] = ()) -> None:
        """Train each kind of path once, for all the phones that use it in any plan."""
        users: dict[PathKind, set[int]] = {}
        for plan in plans:
            for phones, short in zip(self._groups, plan, strict=True):
                if short:
                    for kind in (*short.with_long(), *controls):
                        users.setdefault(kind, set()).update(phones)

        orders = [(kind, sorted(phones)) for kind, phones in users.items()]
        inputs = (self._store, self._source, self._train, self._scenes, self._options.paths, orders)
        models = share_out(_train_one, inputs, len(orders), self._jobs)
        self._paths = dict(zip(users, progress(models, "training paths", len(users)), strict=True))

    def _entry_shares(self, short: PathKind) -> dict[PathKind, Floats]:
        """For the long path and the short one, its share of the training tokens by phone."""
        phones = self._train.phones
        kinds = short.with_long()
        size = len(self._group_of)
        counts = np.array([np.bincount(phones, kind.takes(self._train), size) for kind in kinds])
        for group in self._groups:
            pooled = counts[:, group].sum(axis=1, keepdims=True) + 1
            counts[:, group] += _ENTRY_PRIOR * pooled / pooled.sum()
        return dict(zip(kinds, counts / np.maximum(counts.sum(axis=0), 1), strict=True))

    def _branches(self, plan: Plan) -> Branches:
        """Figure 1: each phone's parallel paths."""
        branches = {phone: [Branch(self._source)] for phone in self._source.transitions.topologies}
        shares = {short: self._entry_shares(short) for short in set(plan) if short}
        for phones, short in zip(self._groups, plan, strict=True):
            if short:
                for phone in phones:
                    branches[phone] = [
                        Branch(self._paths[kind], weight=float(share[phone]))
                        for kind, share in shares[short].items()
                    ]
        return branches

    def _model(self, plan: Plan) -> Model:
        if not any(plan):
            return self._source
        return _joined(self._branches(plan), self._options.duration_scale)

    def _recognise(self, plans: Sequence[Plan]) -> list[Outcome]:
        scale = self._options.duration_scale
        candidates = [self._branches(plan) for plan in plans]
        inputs = (self._store, self._test, candidates, scale)
        outcomes = share_out(_recognise_one, inputs, len(plans), self._jobs)
        return list(progress(outcomes, "recognising", len(plans)))

    def _winner(
        self,
        group: int,
        shorts: Sequence[PathKind | None],
        outcomes: Sequence[Outcome],
        gains: dict[PathKind, Floats],
    ) -> int | None:
        """The number of the candidate that recognises a group best, or None for the single path.

        Paths that fit the frames no better can win only by more parameters or more training.
        """
        assert self._test is not None
        significance = self._options.significance
        own = self._test.tokens.of(self._groups[group])
        fits = {
            number: gains[short][own].sum()
            for number, short in enumerate(shorts)
            if short and (significance >= 1 or is_clearly_positive(gains[short][own], significance))
        }
        if not fits:
            return None
        baseline = self._single_path.errors[:, group]
        savings = np.array([baseline - outcomes[number].errors[:, group] for number in fits])
        best = best_candidate(savings, np.array(list(fits.values())), significance)
        return None if best is None else list(fits)[best]

    def _token_gains(self, rival: Model, weight: float) -> dict[PathKind, Floats]:
        """By short path, the log-likelihood that each dev token gains on the path of its duration.

        The gain is over `rival`, and transitions count with `weight`.
        A token that either model cannot take gains 0.
        """
        assert self._test is not None
        tokens = self._test.tokens
        single = token_costs(tokens, tokens.of(rival.transitions.topologies), rival, weight)

        def costs_on(kind: PathKind) -> Floats:
            model = self._paths[kind]
            chosen = tokens.of(model.transitions.topologies) & kind.takes(tokens)
            return token_costs(tokens, chosen, model, weight)

        costs = dict(zip(self._paths, thread_map(costs_on, self._paths, self._jobs), strict=True))
        gains: dict[PathKind, Floats] = {}
        for short in (kind for kind in self._paths if kind.shape in TOPOLOGIES):
            gains[short] = np.zeros(len(single))
            for kind, shares in self._entry_shares(short).items():
                fits = np.isfinite(single + costs[kind])
                entry_costs = -weight * np.log(shares[tokens.phones[fits]])
                gains[short][fits] = single[fits] - costs[kind][fits] - entry_costs
        return gains

    def _records(
        self, plan: Plan, candidates: Sequence[str], outcomes: dict[str, Outcome]
    ) -> list[PhoneRecord]:
        names = {number: name for name, number in self._train.speech.lang.phones.items()}
        outcomes = {SINGLE: self._single_path, **outcomes} if self._test else {}
        frame_ms = round(1000 * self._shift, 6)
        records = []
        for group, (short, own) in enumerate(zip(plan, self._rate_thresholds, strict=True)):
            lengths, correct = self._dev_results(group)
            counts = np.bincount(lengths)
            right = np.bincount(lengths, correct)
            rates = tuple(
                Rate(milliseconds=n * frame_ms, tokens=int(counts[n]), correct=int(right[n]))
                for n in np.flatnonzero(counts)
            )
            record = PhoneRecord(
                name=base_name([names[phone] for phone in self._groups[group]]),
                candidate=candidates[group],
                topology=short.shape if short else SINGLE,
                threshold=short.threshold * frame_ms if short else None,
                rate_threshold=own and own * frame_ms,
                rates=rates,
                errors={name: int(each.errors[:, group].sum()) for name, each in outcomes.items()},
            )
            records.append(record)
        return records


def _train_one(
    store: Store,
    source: Model,
    tokens: Tokens,
    scenes: Sequence[Floats],
    options: PathOptions,
    orders: Sequence[tuple[PathKind, list[int]]],
) -> Callable[[int], Model]:
    def work(number: int) -> Model:
        kind, phones = orders[number]
        return store.model(
            (kind, phones), lambda: train_path(source, tokens, scenes, kind, phones, options)
        )

    return work


def _recognise_one(
    store: Store, test: PhoneTest, candidates: Sequence[Branches], scale: float
) -> Callable[[int], Outcome]:
    def work(number: int) -> Outcome:
        model = _joined(candidates[number], scale)
        return store.outcome((model_digest(model), test.pruning), lambda: test.run(model))

    return work


def _joined(branches: Branches, scale: float) -> Model:
    model = in_parallel(branches)
    if all(len(ways) == 1 for ways in branches.values()):
        return model
    return replace(model, transition_scale=scale, self_loop_scale=scale)


def _gathered(
    grid: Sequence[Candidate], plans: Sequence[Plan], winners: Sequence[int | None]
) -> tuple[Plan, list[str]]:
    """The plan in which each group has the paths of its winner, and the winners' names."""
    plan = tuple(None if c is None else plans[c][group] for group, c in enumerate(winners))
    return plan, [SINGLE if c is None else str(grid[c]) for c in winners]
