"""Section 2.2: training one path of some phones on their short, or their long, tokens."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from pyhmm.arrays import Bools, Floats, Ints
from pyhmm.methods.duration.adaptation import adapted
from pyhmm.methods.duration.shapes import BOUNDED, bounded_shape, short_shape, stretched_shape
from pyhmm.methods.duration.tokens import TokenAligner, Tokens, phone_groups
from pyhmm.model.branches import Branch, in_parallel
from pyhmm.model.model import Model
from pyhmm.model.transitions import Scales
from pyhmm.search.scorer import make_scorer
from pyhmm.train.alignment import AlignOptions, best_paths
from pyhmm.train.speech import Shard, TranscribedSpeech
from pyhmm.train.statistics import Occupancy, Statistics, accumulate
from pyhmm.train.trainer import Schedule, Trained, reestimate
from pyhmm.train.update import UpdateOptions

_LONG = "long"  # the source's own shape
_STRETCHED = "stretched"


@dataclass(frozen=True)
class PathOptions:
    iterations: int = 2
    prior: float = 50.0  # frames that hold each Gaussian to where the source has it


@dataclass(frozen=True, order=True)
class PathKind:
    """Which of figure 1's two paths, at which threshold.

    Every candidate that gives a phone this path shares one training of it.
    """

    threshold: int  # frames; a token of this length is short
    shape: str  # the name of a short topology, or of a long path

    def with_long(self) -> tuple["PathKind", "PathKind"]:
        """The long path that goes with this short one, and this one."""
        return PathKind(self.threshold, _STRETCHED if self.shape == BOUNDED else _LONG), self

    def takes(self, tokens: Tokens) -> Bools:
        """(N,) whether each token is of this path's durations."""
        if self.shape in (_LONG, _STRETCHED):
            return tokens.lengths > self.threshold
        fewest_frames = 3 if self.shape in ("T-1", BOUNDED) else 2
        return (fewest_frames <= tokens.lengths) & (tokens.lengths <= self.threshold)

    def untrained(self, source: Model, phone: int) -> Branch:
        topology = source.transitions.topologies[phone]
        if self.shape == _LONG:
            return Branch(source)
        if self.shape == _STRETCHED:
            return Branch(source, stretched_shape(topology, self.threshold + 1), untied=True)
        if self.shape == BOUNDED:
            return Branch(source, bounded_shape(topology, self.threshold))
        return Branch(source, short_shape(topology, self.shape))


ALL_TOKENS = PathKind(threshold=0, shape=_LONG)  # one path, trained as the two are: a control


def train_path(
    source: Model,
    tokens: Tokens,
    scenes: Sequence[Floats],
    kind: PathKind,
    phones: Collection[int],
    options: PathOptions,
) -> Model:
    """A model of just these phones, by Viterbi training on the tokens that `kind` takes.

    `scenes` has each shard's (U, K) scene posteriors; K is 1 unless the source has scenes.
    """
    start = in_parallel({phone: [kind.untrained(source, phone)] for phone in phones})
    aligner = TokenAligner(tokens, tokens.of(phones) & kind.takes(tokens), start)
    _, group_of = phone_groups(tokens.speech.lang)

    def improved(model: Model, alignment: Iterable[tuple[Shard, Ints]]) -> Model:
        stats = Statistics.zeros(model)
        scorer = make_scorer(model.gaussians, model.states)
        for shard, ids in alignment:
            occupancy = Occupancy.in_scenes(ids, shard.offsets, scenes[shard.number])
            stats.add(accumulate(model, scorer, tokens.speech.features(shard), occupancy))
        return adapted(start, stats, group_of, options.prior)

    model = start
    if kind.shape == _STRETCHED:  # the best path cannot tell a state from its copy
        model = improved(model, aligner.align_evenly())
    for _ in range(options.iterations):
        found = aligner.align(model, Scales(transition=1, self_loop=1))
        model = improved(model, ((shard, best.ids) for shard, best in found))
    return model


def train_together(
    speech: TranscribedSpeech, model: Model, iterations: int, prior: float, align: AlignOptions
) -> Trained:
    """Our addition: train all paths on whole utterances, where the phones' edges may move."""
    _, group_of = phone_groups(speech.lang)
    # Unequal scales would favour the path that has self-loops over the one that has none.
    start = replace(model, transition_scale=align.scales.self_loop)
    schedule = Schedule(
        iterations=iterations + 1,
        realign=frozenset(range(3, iterations + 1, 2)),
        gaussians=len(model.gaussians),
        grow_until=1,
        align=align,
        update=UpdateOptions(min_count=0),
        revise=lambda _, stats: adapted(start, stats, group_of, prior),
    )
    trained = reestimate(speech, start, best_paths(speech, start, align), schedule)
    return replace(trained, model=replace(trained.model, transition_scale=model.transition_scale))
