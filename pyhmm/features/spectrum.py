"""The kernel that turns frames of audio into filterbank energies.

Work arrays have a row for each sample or bin and a column for each frame of a block. Every inner
loop runs along a row, so the processor takes many frames in one instruction.
"""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints, as_float32
from pyhmm.jit import inline_kernel, nonallocating_kernel

_BLOCK = 64


class Analysis(NamedTuple):
    """For frames of W samples, a Fourier transform of N points, and B filters."""

    shift: int
    remove_mean: bool
    preemphasis: np.float32
    window: Floats  # (W,)
    roots: Floats  # (N, 2) the real and imaginary parts of exp(-2 pi i n / N)
    bit_reversed: Ints  # (N / 2,); empty unless N is a power of two
    use_power: bool  # or else magnitudes
    filters: Floats  # (B, N / 2 + 1)
    spans: Ints  # (B, 2) the bins outside which each filter is zero


def fourier_tables(size: int) -> tuple[Floats, Ints]:
    """The `roots` and `bit_reversed` of an analysis."""
    angles = -2 * np.pi * np.arange(size) / size
    order = np.zeros(1 if size.bit_count() == 1 else 0, np.int64)
    while 0 < len(order) < size // 2:
        order = np.concatenate([2 * order, 2 * order + 1])
    return np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32), order


def analyse(samples: Floats, count: int, analysis: Analysis) -> tuple[Floats, Floats]:
    """Of the first `count` frames: (T, B) filter outputs, and (2, T) raw and windowed energies."""
    if count and (count - 1) * analysis.shift + len(analysis.window) > len(samples):
        raise ValueError("the samples do not fill that many frames")
    size = len(analysis.roots)
    bins = analysis.filters.shape[1]
    rows = _aligned_rows(size + bins + 2)
    work = rows[:size], rows[size:-2], rows[-2:]
    padded = -(-count // _BLOCK) * _BLOCK
    outputs = np.empty((len(analysis.filters), padded), np.float32)
    energies = np.empty((2, padded), np.float32)
    _analyse(as_float32(samples), count, analysis, *work, outputs, energies)
    return outputs[:, :count].T, energies[:, :count]


def _aligned_rows(count: int) -> Floats:
    """Each starts on a cache line, so that no vector spans two."""
    spare = np.empty((count + 1) * _BLOCK, np.float32)
    skip = -spare.ctypes.data % 64 // 4
    return spare[skip : skip + count * _BLOCK].reshape(count, _BLOCK)


@nonallocating_kernel
def _analyse(
    samples: Floats,
    count: int,
    analysis: Analysis,
    frames: Floats,
    spectrum: Floats,
    spare: Floats,
    outputs: Floats,
    energies: Floats,
) -> None:
    size = len(analysis.window)
    for first in range(0, count, _BLOCK):
        _load(samples, first, count, analysis.shift, size, frames)
        if analysis.remove_mean:
            _centre(frames, size, spare[0])
        _sum_squares(frames, size, energies[0, first:])
        _taper(frames, analysis.window, analysis.preemphasis, spare[0])
        _sum_squares(frames, size, energies[1, first:])
        if len(analysis.bit_reversed):
            _transform_pairs(frames, analysis.roots)
            _powers_of_pairs(frames, analysis.roots, analysis.bit_reversed, spectrum)
        else:
            _direct_powers(frames, analysis.roots, spare, spectrum)
        if not analysis.use_power:
            for k in range(len(spectrum)):
                for t in range(spectrum.shape[1]):
                    spectrum[k, t] = np.sqrt(spectrum[k, t])
        for band in range(len(outputs)):
            _weigh(spectrum, analysis.filters[band], analysis.spans[band], outputs[band, first:])


@inline_kernel
def _load(samples: Floats, first: int, count: int, shift: int, size: int, frames: Floats) -> None:
    """The last frame is repeated to fill the last block."""
    for i in range(size):
        for t in range(_BLOCK):
            frames[i, t] = samples[np.uint64(min(first + t, count - 1) * shift + i)]
    for i in range(size, len(frames)):
        for t in range(frames.shape[1]):
            frames[i, t] = 0


@inline_kernel
def _centre(frames: Floats, size: int, means: Floats) -> None:
    for t in range(len(means)):
        means[t] = 0
    for i in range(size):
        for t in range(len(means)):
            means[t] += frames[i, t]
    for t in range(len(means)):
        means[t] /= np.float32(size)
    for i in range(size):
        for t in range(len(means)):
            frames[i, t] -= means[t]


@inline_kernel
def _sum_squares(frames: Floats, size: int, out: Floats) -> None:
    for t in range(frames.shape[1]):
        out[t] = 0
    for i in range(size):
        for t in range(frames.shape[1]):
            out[t] += frames[i, t] * frames[i, t]


@inline_kernel
def _taper(frames: Floats, window: Floats, preemphasis: np.float32, previous: Floats) -> None:
    for t in range(len(previous)):
        previous[t] = frames[0, t]
    for i in range(len(window)):
        weight = window[i]
        for t in range(len(previous)):
            sample = frames[i, t]
            frames[i, t] = (sample - preemphasis * previous[t]) * weight
            previous[t] = sample


@inline_kernel
def _transform_pairs(frames: Floats, roots: Floats) -> None:
    """An FFT in place, of each two rows as one complex number. It ends in bit-reversed order."""
    gap = len(frames) // 2
    stride = 1
    while gap >= 2:
        for start in range(0, len(frames), 2 * gap):
            for step in range(0, gap, 2):
                cos = roots[step * stride, 0]
                sin = roots[step * stride, 1]
                a = frames[start + step]
                b = frames[start + step + 1]
                c = frames[start + step + gap]
                d = frames[start + step + gap + 1]
                for t in range(len(a)):
                    p = a[t]
                    q = b[t]
                    r = c[t]
                    s = d[t]
                    a[t] = p + r
                    b[t] = q + s
                    c[t] = (p - r) * cos - (q - s) * sin
                    d[t] = (p - r) * sin + (q - s) * cos
        gap = gap // 2
        stride = stride * 2


@inline_kernel
def _powers_of_pairs(pairs: Floats, roots: Floats, order: Ints, spectrum: Floats) -> None:
    """Bins k and -k of the pairs give those of the even and the odd samples, and so of all."""
    mask = len(order) - 1
    for k in range(len(spectrum)):
        here = 2 * order[k & mask]
        mirror = 2 * order[-k & mask]
        cos = roots[k, 0]
        sin = roots[k, 1]
        a = pairs[here]
        b = pairs[here + 1]
        c = pairs[mirror]
        d = pairs[mirror + 1]
        for t in range(len(a)):
            odd_real = b[t] + d[t]
            odd_imaginary = c[t] - a[t]
            real = a[t] + c[t] + odd_real * cos - odd_imaginary * sin
            imaginary = b[t] - d[t] + odd_real * sin + odd_imaginary * cos
            spectrum[k, t] = np.float32(0.25) * (real * real + imaginary * imaginary)


@inline_kernel
def _direct_powers(frames: Floats, roots: Floats, parts: Floats, spectrum: Floats) -> None:
    """For any number of points, by the transform's definition."""
    for k in range(len(spectrum)):
        for t in range(frames.shape[1]):
            parts[0, t] = parts[1, t] = 0
        for i in range(len(frames)):
            root = roots[i * k % len(roots)]
            cos = root[0]
            sin = root[1]
            for t in range(frames.shape[1]):
                parts[0, t] += cos * frames[i, t]
                parts[1, t] += sin * frames[i, t]
        _sum_squares(parts, 2, spectrum[k])


@inline_kernel
def _weigh(spectrum: Floats, weights: Floats, span: Ints, out: Floats) -> None:
    for t in range(spectrum.shape[1]):
        out[t] = 0
    for k in range(span[0], span[1]):
        weight = weights[k]
        for t in range(spectrum.shape[1]):
            out[t] += weight * spectrum[k, t]
