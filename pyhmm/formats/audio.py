"""Audio in any format that libsndfile reads, from a file or from an entry of wav.scp."""

import io
import os
import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.formats.htk.parameters import decode_parameters, is_waveform, sample_rate
from pyhmm.formats.kaldi.specifiers import Location, command_output
from pyhmm.formats.text import name_on_disk

FULL_SCALE = 32768.0
_BLOCK_SAMPLES = 1 << 22  # a header is not trusted with the size of an allocation
_UNKNOWN_SIZE = 0x7FFF0000  # programs that stream a WAV file write 0 or a size above this
_PIPE_SLACK = 0.01  # or else they write an estimate
_UNKNOWN_FRAMES = (1 << 63) - 1
_SPHERE_COUNT = re.compile(rb"\nsample_count -i ([0-9]{1,18})")
_MAX_RATE_RATIO = 100
_WAV_HEADER = struct.Struct("<12x12sI4x8sI")
_MONO_16_BITS = (b"fmt " + struct.pack("<IHH", 16, 1, 1), struct.pack("<HH", 2, 16) + b"data")


@dataclass(frozen=True)
class Audio:
    samples: Floats  # (N, channels) float32, on the scale of 16-bit integers as Kaldi has them
    rate: int

    @property
    def duration(self) -> float:
        return len(self.samples) / self.rate

    def channel(self, index: int) -> Floats:
        count = self.samples.shape[1]
        if not 0 <= index < count:
            raise InputError(f"the audio has no channel {index}; choose from 0 to {count - 1}")
        return np.ascontiguousarray(self.samples[:, index])


def read_audio(source: str | Path) -> Audio:
    """A string is as in wav.scp: a file, `archive:offset` or `command |`. A Path is a file."""
    if isinstance(source, Path):
        return decode_audio(source.read_bytes(), source)
    if source.endswith("|"):
        return decode_audio(command_output(source[:-1]), f'"{source}"', _PIPE_SLACK)
    source = name_on_disk(source)
    place = Location.parse(source)
    if not place.offset or Path(source).exists():
        return read_audio(Path(source))
    with Path(place.source).open("rb") as archive:
        archive.seek(place.offset)
        head = archive.read(8)
        return decode_audio(head + archive.read(int.from_bytes(head[4:], "little")), source)


def read_rate(file: Path) -> int:
    """The sample rate, from the header alone if that is a usual one."""
    try:
        return int(soundfile.info(os.fsencode(file)).samplerate)
    except (soundfile.LibsndfileError, TypeError):  # it wants to be told about a file named .raw
        return read_audio(file).rate


def decode_audio(data: bytes, name: str | Path, slack: float = 0.0) -> Audio:
    """`slack` is the share of a WAV file's announced samples that may be missing."""
    if data[:4] == b"RIFF" and data[8:12] == b"WAVE":
        data = _with_true_size(data, name, slack)
        if plain := _plain_wav(data):
            return plain
    if is_waveform(data):
        waveform = decode_parameters(data, name)
        return Audio(waveform.values, sample_rate(waveform.period))
    try:
        with _SoundFile(_Memory(data)) as file:
            audio = Audio(_read_samples(file), file.samplerate)
            announced = file.frames if file.format == "FLAC" and file.seekable() else 0
            floating = file.subtype in ("FLOAT", "DOUBLE")
    except soundfile.LibsndfileError as error:
        raise InputError(_diagnosis(data, error.error_string), name) from None
    if data.startswith(b"NIST_1A") and (count := _SPHERE_COUNT.search(data, 0, 1024)):
        announced = int(count[1])
    if len(audio.samples) < announced:
        raise _truncated(len(audio.samples), announced, "samples", name)
    if floating and not (np.abs(audio.samples) < 1e12).all():
        raise InputError("the samples hold NaN or huge values; make the file again", name)
    return audio


def resample(samples: Floats, rate: float, new_rate: float) -> Floats:
    if rate == new_rate:
        return samples
    if new_rate > _MAX_RATE_RATIO * rate:
        raise InputError(f"a sample rate of {rate:g} Hz is too low; check the file's header")
    import soxr

    return soxr.resample(samples, rate, new_rate)


class _SoundFile(soundfile.SoundFile):
    """soundfile seeks after each read, which fails in a FLAC file that was streamed."""

    def seekable(self) -> bool:
        return bool(self.frames != _UNKNOWN_FRAMES and super().seekable())


class _Memory(io.BytesIO):
    """libsndfile seeks wherever a damaged header says, and an exception could not reach us."""

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return super().seek(offset, whence)
        except (ValueError, OverflowError):
            return self.tell()


def _plain_wav(data: bytes) -> Audio | None:
    """16-bit mono with the usual header. libsndfile reads it through slow Python callbacks."""
    if len(data) < _WAV_HEADER.size:
        return None
    layout, rate, sample, size = _WAV_HEADER.unpack_from(data)
    if (layout, sample) != _MONO_16_BITS or not 0 < rate < 1 << 31:
        return None
    samples = np.frombuffer(data, "<i2", size // 2, _WAV_HEADER.size)
    return Audio(samples.astype(np.float32)[:, None], rate)


def _read_samples(file: soundfile.SoundFile) -> Floats:
    dtype, scale = ("int16", 1.0) if file.subtype == "PCM_16" else ("float32", FULL_SCALE)
    size = _BLOCK_SAMPLES // file.channels
    blocks = [file.read(size, dtype, always_2d=True)]
    while len(blocks[-1]) == size:
        blocks.append(file.read(size, dtype, always_2d=True))
    samples = np.concatenate(blocks, dtype=np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        return samples if scale == 1 else np.multiply(samples, scale, out=samples)


def _with_true_size(data: bytes, name: str | Path, slack: float) -> bytes:
    """libsndfile reads a truncated WAV file in silence, and a streamed one as empty."""
    start = 20
    while start <= len(data):
        chunk, size = struct.unpack_from("<4sI", data, start - 8)
        if chunk == b"data":
            present = len(data) - start
            if 0 < size <= present or size == present or present >= 1 << 32:
                return data
            if size < _UNKNOWN_SIZE and present < size * (1 - slack):
                raise _truncated(present, size, "bytes of audio", name)
            return data[: start - 4] + struct.pack("<I", present) + data[start:]
        start += size + size % 2 + 8
    return data


def _truncated(present: int, announced: int, unit: str, name: str | Path) -> InputError:
    return InputError(f"truncated: it has {present} of {announced} {unit}; copy it again", name)


def _diagnosis(data: bytes, reason: str) -> str:
    if not data:
        return "there is no audio in it; make it again"
    if data.startswith(b"NIST_1A") and b"shorten" in data[:1024]:
        return 'SPHERE compressed with shorten; put "sph2pipe -f wav FILE |" in wav.scp'
    return f"damaged, truncated or not audio ({reason.rstrip('.')}); convert it to WAV or FLAC"
