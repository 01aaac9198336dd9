"""What grown nets say about triphones: the scalar states that serve each part of each."""

from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.methods.sss.phone_nets import TrainingSet
from pyhmm.methods.sss.tokens import Axis
from pyhmm.model.context import Key

_POSSIBLE_TRIPHONES = 200  # of each phone


@dataclass(frozen=True)
class Coverage:
    """An item is one mixture component of one slot of one triphone. There are N."""

    events: Ints  # (N, 4) by `Key`, with the slot as pdf class
    components: Ints  # (N,) items of one phone and slot with one number are the same component
    frames: Floats  # (N,)
    scalars: Ints  # (N, D) the scalar state of each feature
    means: Floats  # by scalar state
    variances: Floats

    @property
    def slots(self) -> int:
        """Of each phone."""
        return int(self.events[:, Key.PDF_CLASS].max()) + 1


def possible_triphones(training: TrainingSet) -> Ints:
    """(N, 3) a sample of each phone's triphones, said or not, or all of them if they are few.

    Nets that phones share know how these would sound. Covering them passes that on to the model.
    """
    random = np.random.default_rng(0)
    contexts = np.concatenate([tokens.contexts for tokens in training.tokens])
    neighbours = np.unique(contexts[:, : Axis.RIGHT + 1])
    samples = []
    for group in training.groups:
        shape = (len(neighbours), len(group), len(neighbours))
        count = int(np.prod(shape))
        cells = random.choice(count, min(count, _POSSIBLE_TRIPHONES), replace=False)
        left, phone, right = np.unravel_index(cells, shape)
        samples.append(
            np.column_stack([neighbours[left], np.array(group)[phone], neighbours[right]])
        )
    return np.concatenate(samples)
