"""From a recording to the features of a model, and from frames back to seconds."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pyhmm.arrays import Bools, Floats, Ints
from pyhmm.errors import InputError
from pyhmm.features.extract import extract
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.options import Extraction
from pyhmm.features.qualifiers import Qualifiers
from pyhmm.features.transforms import MAX_REACH, Cmvn
from pyhmm.files import require_file
from pyhmm.formats.audio import FULL_SCALE, Audio, read_audio, resample

Source = str | PathLike[str] | ArrayLike
MEAN_FRAMES = 800  # around each frame: voices and channels change in a long recording
USUAL_RATE = 16000
_BLOCK = 20_000  # frames that are spliced at a time
_DEAD_FRAMES = 10  # of digital silence in a row, which no model has heard


@dataclass(frozen=True)
class Frames:
    features: Floats  # (T, D)
    places: Ints  # (T,) in the recording, since digital silence is left out
    shift: float
    duration: float

    def seconds(self, first: int, end: int) -> tuple[float, float]:
        edges = int(self.places[first]), int(self.places[end - 1]) + 1
        start, stop = (min(round(edge * self.shift, 6), self.duration) for edge in edges)
        return start, stop


def load_audio(source: Source, rate: int | None, channel: int | None) -> Audio:
    """One channel: that chosen, or the mean of all."""
    if isinstance(source, str | PathLike):
        if rate is not None:
            raise InputError("a file has its own sample rate; give rate only with an array")
        audio = read_audio(require_file(Path(source), "check the path"))
    else:
        audio = _from_array(np.asarray(source), rate)
    if channel is not None:
        return Audio(audio.channel(channel)[:, None], audio.rate)
    if audio.samples.shape[1] == 1:
        return audio
    return Audio(audio.samples.mean(axis=1, keepdims=True), audio.rate)


def _from_array(samples: np.ndarray, rate: int | None) -> Audio:
    if rate is None or rate < 1:
        raise InputError("an array has no sample rate; give it as rate")
    if samples.ndim == 1:
        samples = samples[:, None]
    if samples.ndim != 2 or not 0 < samples.shape[1] <= len(samples):
        raise InputError(f"the array is {samples.shape}; give (samples,) or (samples, channels)")
    if samples.dtype == np.int16:
        return Audio(samples.astype(np.float32), int(rate))
    if samples.dtype.kind != "f" or not -100 < samples.min() <= samples.max() < 100:
        raise InputError("the samples are out of range; give int16, or floats from -1 to 1")
    return Audio(np.multiply(samples, FULL_SCALE, dtype=np.float32), int(rate))


def make_frames(audio: Audio, extraction: Extraction, front_end: FrontEnd) -> Frames:
    rate = round(extraction.sample_frequency) or min(audio.rate, USUAL_RATE)
    if not extraction.sample_frequency:  # an HTK config without SOURCERATE
        extraction = replace(extraction, sample_frequency=float(rate))
    samples = resample(audio.samples[:, 0], audio.rate, rate)
    base = extract(Audio(samples[:, None], rate), replace(extraction, channel=-1))
    if not len(base):
        raise InputError("the audio is shorter than one frame; leave it out")
    places = np.flatnonzero(~_digital_silence(samples, extraction.window_shift, len(base)))
    if not len(places):
        raise InputError("the audio is digital silence; check the channel, or leave it out")
    shift = extraction.window_shift / rate
    return Frames(_final_features(base[places], front_end), places, shift, audio.duration)


def _digital_silence(samples: Floats, shift: int, count: int) -> Bools:
    steps = samples[: len(samples) // shift * shift].reshape(-1, shift)
    quiet = np.pad(~steps.any(axis=1), (0, 1), "edge")[:count] if len(steps) else np.ones(1, bool)
    edges = np.flatnonzero(np.diff(quiet, prepend=False, append=False)).reshape(-1, 2)
    dead = np.zeros(count, bool)
    for first, end in edges[edges[:, 1] - edges[:, 0] >= _DEAD_FRAMES]:
        dead[first:end] = True
    return dead


def _final_features(base: Floats, front_end: FrontEnd) -> Floats:
    context = front_end.context
    if isinstance(context, Qualifiers) and front_end.qualifiers:
        features = context.apply(base)
        if "Z" in context.target and len(base) > MEAN_FRAMES:
            width = base.shape[1] - ("E" in context.target or "N" in context.target)
            features[:, :width] -= _local_means(features[:, :width])
        return features
    if front_end.cmvn.norm_means:
        means = _local_means(base)
        squares = _local_means(np.square(base, dtype=float)) if front_end.cmvn.norm_vars else None
        base = base - means if squares is None else (base - means) / _deviations(means, squares)
    rest = replace(front_end, cmvn=Cmvn(norm_means=False))
    blocks = []
    for first in range(0, len(base), _BLOCK):
        margin = min(first, MAX_REACH)
        block = rest.apply(base[first - margin : first + _BLOCK + MAX_REACH])
        blocks.append(block[margin : margin + _BLOCK])
    return np.concatenate(blocks)


def _deviations(means: Floats, squares: Floats) -> Floats:
    return np.sqrt(np.maximum(squares - means**2, 1e-10))


def _local_means(values: Floats) -> Floats:
    size = min(MEAN_FRAMES, len(values))
    sums = np.pad(np.cumsum(values, axis=0, dtype=np.float64), ((1, 0), (0, 0)))
    firsts = np.clip(np.arange(len(values)) - size // 2, 0, len(values) - size)
    return (sums[firsts + size] - sums[firsts]) / size
