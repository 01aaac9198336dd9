"""From a single-path model (SP) to the paper's MP, MD (section 2) or OMD (section 3)."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from pyhmm.arrays import Bools, Floats, Ints
from pyhmm.graph.phone_inventory import base_name
from pyhmm.jobs.sharing import share_out
from pyhmm.methods.duration.choice import best_candidate, rate_threshold, significant_sum
from pyhmm.methods.duration.grid import Candidate
from pyhmm.methods.duration.paths import LONG, PathKind, PathOptions, train_path
from pyhmm.methods.duration.recognition import Outcome, PhoneTest
from pyhmm.methods.duration.store import Store
from pyhmm.methods.duration.table import SINGLE, PhoneRecord, Rate
from pyhmm.methods.duration.tokens import Tokens, segmenter, token_costs
from pyhmm.model.branches import Branch, in_parallel
from pyhmm.model.model import Model
from pyhmm.model.store import model_digest
from pyhmm.parallel import progress, thread_map
from pyhmm.search.trellis import Pruning
from pyhmm.train.alignment import Alignment, AlignOptions
from pyhmm.train.scenes import all_scene_posteriors
from pyhmm.train.speech import TranscribedSpeech

log = logging.getLogger(__name__)
_PHONE_RECOGNITION = Pruning(acoustic_scale=0.125, beam=10.0, max_active=2000)
_ALL_TOKENS = PathKind(threshold=0, shape=LONG)  # one path, trained as the two are: a control

Branches = dict[int, list[Branch]]  # by phone
Plan = tuple[PathKind | None, ...]  # each group's short path; None for the single path


@dataclass(frozen=True)
class SelectionOptions:
    min_tokens: int = 30  # that each of a phone's two paths needs
    significance: float = 0.05  # of the tests in `choice`; 1 accepts any gain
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
        lang = speech.lang
        self._shift = speech.source.frame_shift
        self._groups = [s for s in lang.phone_sets if not set(s) & set(lang.silence)]
        self._group_of = np.full(max(lang.phones.values()) + 1, -1)
        for number, phones in enumerate(self._groups):
            self._group_of[phones] = number
        skipping = segmenter(speech, source, options.align)
        self._train = Tokens.cut(speech, skipping, options.align)
        self._scenes = all_scene_posteriors(speech, source, alignment)
        self._test: PhoneTest | None = None
        if dev is not None:
            held_out = Tokens.cut(dev, skipping, options.align)
            self._test = PhoneTest(
                held_out, self._train.bigram_counts(), self._group_of, options.pruning
            )
        inputs = (
            model_digest(source),
            speech.digest,
            dev and dev.digest,
            options.paths,
            options.align,
        )
        self._store = Store(folder, repr(inputs))
        self._paths: dict[PathKind, Model] = {}

    def fixed(self, candidate: Candidate | None) -> tuple[Model, list[PhoneRecord]]:
        """MP or MD: one candidate for every phone that has the tokens for it. None gives SP."""
        plan = self._plan(candidate)
        self._train_paths([plan])
        names = [str(candidate) if kind else SINGLE for kind in plan]
        return self._model(plan), self._records(plan, names, {})

    def optimised(self, grid: Sequence[Candidate]) -> tuple[Model, list[PhoneRecord]]:
        """OMD, by the four steps of section 3."""
        # Prepare the candidates.
        plans = [self._plan(candidate) for candidate in grid]
        self._train_paths(plans, controls=[_ALL_TOKENS])

        # Recognise phones with each.
        distinct = list(dict.fromkeys(plans))
        outcome_of = dict(zip(distinct, self._recognise(distinct), strict=True))
        outcomes = [outcome_of[plan] for plan in plans]

        # Choose for each phone.
        winners = [self._winner(group, plans, outcomes) for group in range(len(self._groups))]

        # Gather the chosen HMMs.
        plan = tuple(None if c is None else plans[c][group] for group, c in enumerate(winners))
        names = [SINGLE if c is None else str(grid[c]) for c in winners]
        by_name = dict(zip(map(str, grid), outcomes, strict=True))
        return self._model(plan), self._records(plan, names, by_name)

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
        for group, own in enumerate(self._rate_thresholds):
            if frames := candidate.threshold(own, self._shift):
                short = PathKind(threshold=frames, shape=candidate.topology)
                if min(self._counts(group, short)) >= self._options.min_tokens:
                    plan[group] = short
        return tuple(plan)

    def _counts(self, group: int, short: PathKind) -> list[int]:
        """The training tokens of a group's long path and of its short one."""
        own = self._group_of[self._train.phones] == group
        return [int(np.sum(own & kind.takes(self._train))) for kind in _long_and_short(short)]

    def _train_paths(self, plans: Sequence[Plan], controls: Sequence[PathKind] = ()) -> None:
        """Train each kind of path once, for all the phones that use it in any plan."""
        users: dict[PathKind, set[int]] = {}
        for plan in plans:
            for phones, short in zip(self._groups, plan, strict=True):
                if short:
                    for kind in (*_long_and_short(short), *controls):
                        users.setdefault(kind, set()).update(phones)

        orders = [(kind, sorted(phones)) for kind, phones in users.items()]
        inputs = (self._store, self._source, self._train, self._scenes, self._options.paths, orders)
        models = share_out(_train_one, inputs, len(orders), self._jobs)
        self._paths = dict(zip(users, progress(models, "training paths", len(users)), strict=True))

    def _branches(self, plan: Plan) -> Branches:
        """Figure 1: each phone's parallel paths."""
        branches = {phone: [Branch(self._source)] for phone in self._source.transitions.topologies}
        for group, short in enumerate(plan):
            if short:
                # In proportion, but the commoner path is as free to enter as a single one.
                counts = dict(zip(_long_and_short(short), self._counts(group, short), strict=True))
                most = max(counts.values())
                ways = [Branch(self._paths[kind], weight=n / most) for kind, n in counts.items()]
                branches |= dict.fromkeys(self._groups[group], ways)
        return branches

    def _model(self, plan: Plan) -> Model:
        return in_parallel(self._branches(plan)) if any(plan) else self._source

    def _recognise(self, plans: Sequence[Plan]) -> list[Outcome]:
        inputs = (self._store, self._test, list(map(self._branches, plans)))
        outcomes = share_out(_recognise_one, inputs, len(plans), self._jobs)
        return list(progress(outcomes, "recognising", len(plans)))

    def _winner(self, group: int, plans: Sequence[Plan], outcomes: Sequence[Outcome]) -> int | None:
        """The number of a group's best candidate, or None for the single path."""
        gains = np.array([self._likelihood_gain(group, plan[group]) for plan in plans])
        entrants = np.flatnonzero(gains > 0).tolist()
        if not entrants:
            return None
        baseline = self._single_path.errors[:, group]
        savings = np.array([baseline - outcomes[c].errors[:, group] for c in entrants])
        best = best_candidate(savings, gains[entrants], self._options.significance)
        return None if best is None else entrants[best]

    def _likelihood_gain(self, group: int, short: PathKind | None) -> float:
        """The log-likelihood that dev tokens clearly gain on the path of their own duration.

        Without a gain, two paths can win only by having more parameters or more training.
        """
        if short is None or self._test is None:
            return 0.0
        long, _ = _long_and_short(short)
        single = self._dev_costs[_ALL_TOKENS]
        doubled = np.minimum(self._dev_costs[long], self._dev_costs[short])  # one of them is inf
        own = self._test.tokens.of(self._groups[group]) & np.isfinite(single + doubled)
        return significant_sum(single[own] - doubled[own], self._options.significance)

    @cached_property
    def _dev_costs(self) -> dict[PathKind, Floats]:
        """For each trained path, the (N,) costs of the dev tokens that it takes."""
        assert self._test is not None
        tokens = self._test.tokens

        def costs(kind: PathKind) -> Floats:
            model = self._paths[kind]
            chosen = tokens.of(model.transitions.topologies) & kind.takes(tokens)
            return token_costs(tokens, chosen, model)

        return dict(zip(self._paths, thread_map(costs, self._paths, self._jobs), strict=True))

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
    store: Store, test: PhoneTest, candidates: Sequence[Branches]
) -> Callable[[int], Outcome]:
    def work(number: int) -> Outcome:
        model = in_parallel(candidates[number])
        return store.outcome((model_digest(model), test.pruning), lambda: test.run(model))

    return work


def _long_and_short(short: PathKind) -> tuple[PathKind, PathKind]:
    return PathKind(short.threshold, LONG), short
