"""How large a model the data can support, for a user who gives no size."""

import numpy as np

from pyhmm.arrays import Floats

_FRAMES_PER_HOUR = 360_000
_FRAMES_PER_GAUSSIAN = 80


def supported_gaussians(frames: int) -> int:
    """Beyond a few hours, this follows the sizes of Kaldi's recipes from 3 hours to 1,000."""
    usual = 6500 * (frames / _FRAMES_PER_HOUR) ** 0.45
    return max(round(min(frames / _FRAMES_PER_GAUSSIAN, usual)), 1)


def supported_leaves(counts: Floats, gaussians: int) -> int:
    """From the frames of each state of each triphone. A small vocabulary has few to tell apart."""
    shares = counts[counts > 0] / counts.sum()
    contexts = np.exp(-shares @ np.log(shares))  # their perplexity
    return max(round(min(15 * np.sqrt(contexts), gaussians / 4)), 1)
