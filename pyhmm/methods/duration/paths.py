"""Section 2.2: training one path of some phones on their short, or their long, tokens."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from pyhmm.arrays import Bools, Floats
from pyhmm.methods.duration.shapes import short_shape
from pyhmm.methods.duration.tokens import TokenAligner, Tokens
from pyhmm.model.branches import Branch, in_parallel
from pyhmm.model.model import Model
from pyhmm.model.transitions import Scales
from pyhmm.search.scorer import make_scorer
from pyhmm.train.statistics import Occupancy, Statistics, accumulate
from pyhmm.train.update import UpdateOptions, update

LONG = "long"


@dataclass(frozen=True)
class PathOptions:
    iterations: int = 4
    prior: float = 2.0  # frames that hold each Gaussian to where the source has it


@dataclass(frozen=True, order=True)
class PathKind:
    """Which of figure 1's two paths, at which threshold.

    Every candidate that gives a phone this path shares one training of it.
    """

    threshold: int  # frames; a token of this length is short
    shape: str  # LONG, or the name of a short topology

    def takes(self, tokens: Tokens) -> Bools:
        """(N,) whether each token is of this path's durations."""
        if self.shape == LONG:
            return tokens.lengths > self.threshold
        fewest_frames = 3 if self.shape == "T-1" else 2
        return (fewest_frames <= tokens.lengths) & (tokens.lengths <= self.threshold)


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
    topologies = source.transitions.topologies
    shapes = {
        p: None if kind.shape == LONG else short_shape(topologies[p], kind.shape) for p in phones
    }
    start = in_parallel({p: [Branch(source, shape)] for p, shape in shapes.items()})
    model = start
    aligner = TokenAligner(tokens, tokens.of(phones) & kind.takes(tokens), model)
    for _ in range(options.iterations):
        stats = Statistics.of_prior(start, options.prior)
        scorer = make_scorer(model.gaussians, model.states)
        for shard, found in aligner.align(model, Scales(transition=1, self_loop=1)):
            occupancy = Occupancy.in_scenes(found.ids, shard.offsets, scenes[shard.number])
            stats.add(accumulate(model, scorer, tokens.speech.features(shard), occupancy))
        model = update(model, stats, UpdateOptions(min_count=0 if options.prior else 10))
    return model
