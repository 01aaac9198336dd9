"""HTK's static features: MFCC, PLP, FBANK and MELSPEC."""

from functools import lru_cache

import numpy as np

from pyhmm.arrays import Floats, as_float32
from pyhmm.errors import InputError
from pyhmm.features.htk_options import HtkCoding
from pyhmm.features.spectrum import Analysis, analyse, fourier_tables
from pyhmm.formats.audio import Audio
from pyhmm.formats.htk.parameters import TICKS

_LOG_ZERO = -1e10


def htk_features(audio: Audio, coding: HtkCoding) -> Floats:
    """(T, D) features: the coefficients, then C0, then energy. T is 0 if no frame is filled."""
    coding = coding.at_rate(audio.rate)
    samples = _mono(audio, coding.channel)
    kind = coding.static
    count = (len(samples) - coding.window_size) // coding.window_shift + 1
    if count <= 0:
        return np.zeros((0, coding.dim), np.float32)
    features, (raw, windowed) = analyse(samples, count, _analysis(coding))
    if kind.base == "PLP":
        features = _plp(np.maximum(features, 1), coding)
    elif kind.base != "MELSPEC":
        features = np.log(np.maximum(features, 1))
    if coding.cepstral:
        features = features @ _cepstral_matrix(coding)
    if "E" in kind:
        energy = _log_energy(raw if coding.raw_energy else windowed, coding)
        features = np.column_stack([features, energy])
    return as_float32(features)


def _mono(audio: Audio, channel: int) -> Floats:
    if channel >= 0 or audio.samples.shape[1] == 1:
        return audio.channel(max(channel, 0))
    return np.trunc(audio.samples.mean(axis=1))


def _log_energy(energy: Floats, coding: HtkCoding) -> Floats:
    logs = np.log(energy, out=np.full_like(energy, _LOG_ZERO), where=energy > 0)
    if not coding.normalise_energy:
        return logs
    below_peak = np.minimum(logs.max() - logs, coding.silence_floor * np.log(10) / 10)
    return 1 - below_peak * coding.energy_scale


@lru_cache
def _cepstral_matrix(coding: HtkCoding) -> Floats:
    """From log filter outputs, or from PLP's cepstra 0 onwards, to liftered cepstra and C0."""
    orders = np.array([*range(1, coding.num_ceps + 1), *([0] if "0" in coding.static else [])])
    if coding.static.base == "PLP":
        matrix = np.eye(coding.num_ceps + 1)[:, orders]
    else:
        angles = np.pi / coding.num_chans * np.outer(np.arange(coding.num_chans) + 0.5, orders)
        matrix = np.sqrt(2 / coding.num_chans) * np.cos(angles)
    if coding.lifter:
        matrix *= 1 + coding.lifter / 2 * np.sin(np.pi * orders / coding.lifter)
    return as_float32(matrix * coding.cep_scale)


def _plp(filtered: Floats, coding: HtkCoding) -> Floats:
    """(T, filters) outputs to (T, num_ceps + 1) cepstra of an all-pole fit, its log gain first."""
    lags = _autocorrelation_matrix(coding) @ filtered.T.astype(np.float64) ** coding.compression
    predictor = np.zeros_like(lags)
    error = lags[0].copy()
    predictor[0] = 1
    for n in range(1, len(lags)):  # Levinson's recursion, on all frames at once
        reflection = np.einsum("it,it->t", predictor[:n], lags[n:0:-1]) / error
        predictor[1 : n + 1] -= reflection * predictor[n - 1 :: -1]
        error *= 1 - reflection**2
    weighted = np.zeros((coding.num_ceps + 1, len(filtered)))  # each cepstrum times its order
    for n in range(1, len(weighted)):
        earlier = np.einsum("it,it->t", predictor[1:n], weighted[n - 1 : 0 : -1])
        weighted[n] = -n * predictor[n] - earlier
    return np.vstack([np.log(error), weighted[1:] / np.arange(1, len(weighted))[:, None]]).T


@lru_cache
def _autocorrelation_matrix(coding: HtkCoding) -> Floats:
    """(lags, filters): the equal-loudness curve, then an inverse Fourier transform."""
    square = _hertz(_edges(coding)[1:-1]) ** 2
    loudness = (square / (square + 1.6e5)) ** 2 * (square + 1.44e6) / (square + 9.61e6)
    lags = np.arange(coding.lpc_order + 1)
    steps = coding.num_chans + 1
    cosines = np.cos(np.pi / steps * np.outer(lags, np.arange(1, steps)))
    cosines[:, 0] += 0.5  # the end filters also stand for 0 Hz and the Nyquist frequency
    cosines[:, -1] += 0.5 * (-1.0) ** lags
    return cosines / steps * loudness**coding.compression


@lru_cache
def _analysis(coding: HtkCoding) -> Analysis:
    size = max(4, 1 << (coding.window_size - 1).bit_length() + coding.double_fft)
    filters = _filters(coding, size)
    spans = [
        (bins[0], bins[-1] + 1) if len(bins) else (0, 0) for bins in map(np.flatnonzero, filters)
    ]
    window = np.hamming if coding.use_hamming else np.ones
    roots, bit_reversed = fourier_tables(size)
    return Analysis(
        shift=coding.window_shift,
        remove_mean=coding.zero_mean_source,
        preemphasis=np.float32(coding.preemphasis),
        window=as_float32(window(coding.window_size)),
        roots=roots,
        bit_reversed=bit_reversed,
        use_power=coding.use_power,
        filters=filters,
        spans=np.array(spans, np.int64),
    )


def _filters(coding: HtkCoding, size: int) -> Floats:
    """(filters, bins) triangles. The bins nearest to the two ends of the band are left out."""
    spacing = _rate(coding) / size
    edges = _edges(coding)[:, None]
    mels = _mel(spacing * np.arange(size // 2 + 1))
    left = edges[:-2]
    centre = edges[1:-1]
    right = edges[2:]
    weights = np.minimum((mels - left) / (centre - left), (right - mels) / (right - centre)).clip(0)
    low, high = _band(coding)
    weights[:, : int(low / spacing + 0.5) + 1] = 0
    weights[:, int(high / spacing + 0.5) :] = 0
    return as_float32(weights)


def _rate(coding: HtkCoding) -> float:
    """HTK places its filters as if the sample period were a whole number of ticks."""
    return TICKS / int(coding.sample_period)


def _band(coding: HtkCoding) -> tuple[float, float]:
    return max(coding.low_freq, 0), coding.high_freq if coding.high_freq >= 0 else _rate(coding) / 2


def _edges(coding: HtkCoding) -> Floats:
    """In mels: the bottom of the band, the centre of each filter, and the top."""
    low, high = _band(coding)
    bottom, top = _mel(np.array([low, high]))
    edges = np.linspace(bottom, top, coding.num_chans + 2)
    if (factor := coding.vtln_warp) == 1:
        return edges
    knees = np.array([coding.warp_low, coding.warp_high]) * 2 / (1 + 1 / factor)
    before = [low, *knees, high]
    after = [low, *knees / factor, high]
    if not (low < min(before[1], after[1]) and max(before[2], after[2]) < high):
        cure = "keep it near 1, and WARPLCUTOFF and WARPUCUTOFF well inside the band"
        raise InputError(f"cannot warp by {factor:g}; {cure}")
    return _mel(np.interp(_hertz(edges), before, after))


def _mel(hertz: Floats) -> Floats:
    return 1127 * np.log1p(hertz / 700)


def _hertz(mels: Floats) -> Floats:
    return 700 * np.expm1(mels / 1127)
