"""Kaldi's filterbank and MFCC, over a block of frames at a time."""

import threading
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.features.options import FbankOptions, MelOptions, MfccOptions

_BLOCK_SAMPLES = 1 << 17  # a block and its spectrum stay in the processor's cache
_FLOOR = np.finfo(np.float32).eps


class _Scratch(threading.local):
    """Each thread's work space. Fresh arrays of this size cost more in page faults than the FFT."""

    def __init__(self) -> None:
        self._slots = np.empty((3, 2 * _BLOCK_SAMPLES), np.float32)

    def get(self, slot: int, rows: int, columns: int) -> Floats:
        return self._slots[slot, : rows * columns].reshape(rows, columns)


_scratch = _Scratch()


def mel_features(samples: Floats, options: MelOptions) -> Floats:
    """(N,) float32 samples to (T, D) features; T is 0 if they do not fill a frame."""
    frames = _frames(samples, options)
    step = _BLOCK_SAMPLES // options.fft_size
    blocks = [frames[start : start + step] for start in range(0, max(len(frames), 1), step)]
    features = np.concatenate([_block_features(block, options) for block in blocks])
    if options.subtract_mean and len(features):
        features -= features.mean(axis=0, dtype=np.float64).astype(np.float32)
    return features


def _frames(samples: Floats, options: MelOptions) -> Floats:
    size = options.window_size
    shift = options.window_shift
    if options.snip_edges:
        count = (len(samples) - size) // shift + 1
    elif count := (len(samples) + shift // 2) // shift:
        margin = size + shift
        samples = np.pad(samples, margin, "symmetric")[margin + shift // 2 - size // 2 :]
    if count <= 0:
        return np.zeros((0, size), np.float32)
    return sliding_window_view(samples, size)[::shift][:count]


def _block_features(frames: Floats, options: MelOptions) -> Floats:
    windowed, energy = _windowed(frames, options)
    parts = _scratch.get(0, len(frames), 2 * (options.fft_size // 2 + 1))
    # With a scale of its own dtype, numpy keeps to float32; the filters undo the scale.
    spectrum = np.fft.rfft(windowed, norm="forward", out=parts.view(np.complex64))
    if isinstance(options, FbankOptions) and not options.use_power:
        features = np.abs(spectrum) @ _filters(options, 1)
    else:
        features = np.square(parts, out=parts) @ _filters(options, 2)
    if not isinstance(options, FbankOptions) or options.use_log_fbank:
        np.log(np.maximum(features, _FLOOR, out=features), out=features)
    if isinstance(options, MfccOptions):
        features = features @ _cosines(options)
        if energy is not None:
            features[:, 0] = energy
    elif energy is not None:
        features = np.column_stack([energy, features])
    energy_first = energy is not None or isinstance(options, MfccOptions)
    return np.roll(features, -1, axis=1) if options.htk_compat and energy_first else features


def _windowed(frames: Floats, options: MelOptions) -> tuple[Floats, Floats | None]:
    """The frames, ready for the Fourier transform, and their log energies if those are used."""
    count, size = frames.shape
    centred = _scratch.get(0, count, size)
    delayed = _scratch.get(1, count, size)
    padded = _scratch.get(2, count, options.fft_size)
    centred[:] = frames
    if options.remove_dc_offset:
        centred -= (centred @ np.ones(size, np.float32) / size)[:, None]
    raw = options.use_energy and options.raw_energy
    energy = _log_energy(centred, options) if raw else None
    coefficient = options.preemphasis_coefficient
    np.multiply(centred.reshape(-1)[:-1], coefficient, out=delayed.reshape(-1)[1:])
    delayed[:, 0] = centred[:, 0] * coefficient
    centred -= delayed
    centred *= _window(options)
    padded[:, :size] = centred
    padded[:, size:] = 0
    return padded, _log_energy(padded, options) if options.use_energy and not raw else energy


def _log_energy(frames: Floats, options: MelOptions) -> Floats:
    return np.log(np.maximum(np.vecdot(frames, frames), max(float(_FLOOR), options.energy_floor)))


@lru_cache
def _window(options: MelOptions) -> Floats:
    angle = np.linspace(0, 2 * np.pi, options.window_size)
    cosine = np.cos(angle)
    blackman = options.blackman_coeff
    shapes = {
        "povey": (0.5 - 0.5 * cosine) ** 0.85,
        "hamming": 0.54 - 0.46 * cosine,
        "hanning": 0.5 - 0.5 * cosine,
        "sine": np.sin(angle / 2),
        "blackman": blackman - 0.5 * cosine + (0.5 - blackman) * np.cos(2 * angle),
        "rectangular": np.ones_like(angle),
    }
    return shapes[options.window_type].astype(np.float32)


@lru_cache
def _filters(options: MelOptions, power: int) -> Floats:
    """Triangles over the magnitudes (power 1), or the squared real and imaginary parts (2)."""
    low, high = _mel(np.array([options.low_freq, options.top_freq]))
    edges = np.linspace(low, high, options.num_mel_bins + 2)
    if options.vtln_warp != 1:
        edges = _mel(_warp(700 * np.expm1(edges / 1127), options))
    mels = _mel(np.fft.rfftfreq(options.fft_size, 1 / options.sample_frequency))[:, None]
    left = edges[:-2]
    centre = edges[1:-1]
    right = edges[2:]
    weights = np.minimum((mels - left) / (centre - left), (right - mels) / (right - centre)).clip(0)
    if not weights.any(axis=0).all():
        raise InputError("a mel filter is narrower than the spectrum's bins; lower --num-mel-bins")
    return np.repeat(weights * options.fft_size**power, power, axis=0).astype(np.float32)


def _mel(hertz: Floats) -> Floats:
    return 1127 * np.log1p(hertz / 700)


def _warp(hertz: Floats, options: MelOptions) -> Floats:
    """Divide by the warp factor between two knees, and keep the ends of the band in place."""
    factor = options.vtln_warp
    low = options.low_freq
    high = options.top_freq
    upper = options.vtln_high + (options.sample_frequency / 2 if options.vtln_high < 0 else 0)
    knees = options.vtln_low * max(1, factor), upper * min(1, factor)
    if not low < options.vtln_low <= knees[0] < knees[1] <= upper < high:
        cure = "keep it near 1, and --vtln-low and --vtln-high inside the band"
        raise InputError(f"cannot warp by {factor:g}; {cure}")
    return np.interp(hertz, [low, *knees, high], [low, knees[0] / factor, knees[1] / factor, high])


@lru_cache
def _cosines(options: MfccOptions) -> Floats:
    """The (bins, cepstra) cosine transform, liftered."""
    bins = options.num_mel_bins
    lifter = options.cepstral_lifter
    order = np.arange(options.num_ceps)
    matrix = np.sqrt(2 / bins) * np.cos(np.pi / bins * np.outer(np.arange(bins) + 0.5, order))
    if not options.htk_compat:
        matrix[:, 0] /= np.sqrt(2)
    if lifter:
        matrix *= 1 + lifter / 2 * np.sin(np.pi * order / lifter)
    return matrix.astype(np.float32)
