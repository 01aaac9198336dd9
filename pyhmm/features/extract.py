"""From audio to base features, whatever their kind."""

import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.features.htk_coding import htk_features
from pyhmm.features.htk_options import HtkCoding
from pyhmm.features.mel import mel_features
from pyhmm.features.options import Extraction
from pyhmm.formats.audio import Audio, resample

_EXTRACTORS: dict[str, Callable[[Floats, Any], Floats]] = {
    "mfcc": mel_features,
    "fbank": mel_features,
}
_NOISE_SAMPLES = 1 << 18


def extract(audio: Audio, options: Extraction, key: str = "") -> Floats:
    """(T, D) float32 features. `key`, the utterance's id, seeds the dither."""
    if isinstance(options, HtkCoding):
        return htk_features(audio, options)
    samples = audio.channel(max(options.channel, 0))
    _check_rate(audio.rate, options)
    samples = resample(samples, audio.rate, options.sample_frequency)
    if options.dither:
        samples = _dithered(samples, options.dither, key)
    return _EXTRACTORS[options.kind](samples, options)


def _check_rate(rate: int, options: Extraction) -> None:
    wanted = options.sample_frequency
    way = "downsample" if rate > wanted else "upsample"
    if rate != wanted and not (
        options.allow_downsample if rate > wanted else options.allow_upsample
    ):
        cure = f"put --sample-frequency={rate} or --allow-{way}=true in the {options.kind} config"
        raise InputError(f"the sample rate is {rate} Hz, not {wanted:g}; {cure}")


def _dithered(samples: Floats, amount: float, key: str) -> Floats:
    """Drawing fresh noise would cost more than the features, so the key picks a stretch of it."""
    offset = zlib.crc32(key.encode()) % _NOISE_SAMPLES
    noise = _noise()[offset : offset + min(len(samples), _NOISE_SAMPLES)]
    result = (noise if len(noise) == len(samples) else np.resize(noise, len(samples))) * amount
    result += samples
    return result


@cache
def _noise() -> Floats:
    return np.tile(np.random.default_rng(0).standard_normal(_NOISE_SAMPLES, np.float32), 2)
