"""Audio in any format that libsndfile or FFmpeg reads, from a file or from an entry of wav.scp."""

import io
import os
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.formats.htk.parameters import (
    decode_parameters,
    is_parameter_file,
    is_waveform,
    sample_rate,
)
from pyhmm.formats.kaldi.mistakes import HEAD_BYTES, command_mistake, not_audio, unreadable_path
from pyhmm.formats.kaldi.specifiers import Location, command_output
from pyhmm.formats.media_sizes import announced_size
from pyhmm.formats.text import name_on_disk

FULL_SCALE = 32768.0
_BLOCK_SAMPLES = 1 << 22  # a header is not trusted with the size of an allocation
_UNKNOWN_SIZE = 0x7FFF0000  # programs that stream a WAV file write 0 or a size above this
_PIPE_SLACK = 0.01  # or else they write an estimate
_UNKNOWN_FRAMES = (1 << 63) - 1
_SPHERE_COUNT = re.compile(rb"\nsample_count -i ([0-9]{1,18})")
_SPHERE_PACKING = re.compile(rb"\nsample_coding -s[0-9]+ ([\w-]+),embedded-(\w+)")
_SPH2PIPE = 'convert it with "sph2pipe -f wav FILE", or put that and a "|" in wav.scp'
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
        with source.open("rb") as stream:
            if _is_whole_media(stream, source):  # a video may be far larger than its sound
                return _decode_media(stream, source)
            return decode_audio(stream.read(), source)
    if source.endswith("|"):
        return decode_audio(command_output(source[:-1]), f'"{source}"', _PIPE_SLACK)
    with _located(source) as (file, offset):
        if not offset:
            return read_audio(file)
        with file.open("rb") as archive:
            size = _archived_size(archive, offset, file)
            return decode_audio(archive.read(size), source)


def read_rate(file: Path) -> int:
    """The sample rate, from the header alone if that is a usual one."""
    with suppress(soundfile.LibsndfileError, TypeError):  # it wants to be told about a file.raw
        return int(soundfile.info(os.fsencode(file)).samplerate)
    with file.open("rb") as stream:
        if _is_whole_media(stream, file):
            from pyhmm.formats.media import media_rate

            return media_rate(stream, file)
    return read_audio(file).rate


def check_audio(source: str) -> None:
    """Refuse an entry of wav.scp for what its header shows. Commands are not run."""
    if source.endswith("|"):
        if mistake := command_mistake(source[:-1]):
            raise InputError(mistake)
        return
    with _located(source) as (file, offset):
        if offset:
            with file.open("rb") as archive:
                _archived_size(archive, offset, file)
        elif not file.is_fifo():
            read_rate(file)


@contextmanager
def _located(source: str) -> Iterator[tuple[Path, int]]:
    """The file and offset that an entry names. A failure to open it is explained."""
    if "\0" in source or not source:
        raise InputError("no file is named; add one after the id")
    name = name_on_disk(source)
    place = Location(name, 0, None) if os.path.lexists(name) else Location.parse(source)
    if place.range is not None:
        place = Location(name, 0, None)
    try:
        yield Path(name_on_disk(place.source)), place.offset
    except OSError as error:
        raise InputError(unreadable_path(place.source, error)) from None


def _archived_size(archive: IO[bytes], offset: int, name: Path) -> int:
    """Of the WAV file at `offset`, where the archive is left."""
    archive.seek(min(offset, archive.seek(0, os.SEEK_END)))
    head = archive.read(HEAD_BYTES)
    if not head.startswith(b"RIFF"):
        raise InputError(not_audio(head, offset), name)
    archive.seek(offset)
    return 8 + int.from_bytes(head[4:8], "little")


def decode_audio(data: bytes, name: str | Path, slack: float = 0.0) -> Audio:
    """`slack` is the share of a WAV file's announced samples that may be missing."""
    if data[:4] == b"RIFF" and data[8:12] == b"WAVE":
        data = _with_true_size(data, name, slack)
        if plain := _plain_wav(data):
            return plain
    if is_waveform(data):
        waveform = decode_parameters(data, name)
        return Audio(waveform.values, sample_rate(waveform.period))
    stream = _Memory(data)
    if _is_whole_media(stream, name):
        return _decode_media(stream, name)
    try:
        file = _SoundFile(stream)
    except soundfile.LibsndfileError:
        if problem := _other_content(data):
            raise InputError(problem, name) from None
        decode = _decode_shorten if _is_shorten(data) else _decode_media
        audio = decode(stream, name)
    else:
        with file:
            audio = _decode_sound_file(file, name)
    if data.startswith(b"NIST_1A") and (count := _SPHERE_COUNT.search(data, 0, 1024)):
        _require_samples(audio, int(count[1]), name)
    return audio


def _decode_sound_file(file: soundfile.SoundFile, name: str | Path) -> Audio:
    try:
        audio = Audio(_read_samples(file), file.samplerate)
    except soundfile.LibsndfileError as error:
        raise _damaged(error.error_string, name) from None
    if file.format == "FLAC" and file.seekable():
        _require_samples(audio, file.frames, name)
    if file.subtype in ("FLOAT", "DOUBLE"):
        _require_finite(audio, name)
    return audio


def _is_whole_media(stream: IO[bytes], name: str | Path) -> bool:
    """Whether it is MP4, Matroska, ASF or AVI. A truncated one is refused."""
    if not stream.seekable():
        return False
    announced = announced_size(stream)
    present = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    if announced and present < announced:
        raise _truncated(present, announced, "bytes", name)
    return announced is not None


def _decode_media(stream: IO[bytes], name: str | Path) -> Audio:
    from pyhmm.formats.media import decode_media  # FFmpeg is slow to load

    samples, rate = decode_media(stream, name)
    with np.errstate(over="ignore", invalid="ignore"):
        audio = Audio(np.multiply(samples, FULL_SCALE, out=samples), rate)
    _require_finite(audio, name)
    return audio


def _is_shorten(data: bytes) -> bool:
    packing = data.startswith(b"NIST_1A") and _SPHERE_PACKING.search(data, 0, 1024)
    return packing[2] == b"shorten" if packing else data.startswith(b"ajkg")


def _decode_shorten(stream: IO[bytes], name: str | Path) -> Audio:
    try:
        return _decode_media(stream, name)
    except InputError:
        problem = "it is compressed with shorten, and is damaged or of a kind that cannot be read"
        raise InputError(f"{problem}; copy it again, or {_SPH2PIPE}", name) from None


def _require_samples(audio: Audio, announced: int, name: str | Path) -> None:
    if len(audio.samples) < announced:
        raise _truncated(len(audio.samples), announced, "samples", name)


def _require_finite(audio: Audio, name: str | Path) -> None:
    if not (np.abs(audio.samples) < 1e12).all():
        raise InputError("the samples hold NaN or huge values; make the file again", name)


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
    is_on_scale = file.subtype == "PCM_16"
    dtype = "int16" if is_on_scale else "float32"
    size = _BLOCK_SAMPLES // file.channels
    blocks = [file.read(size, dtype, always_2d=True)]
    while len(blocks[-1]) == size:
        blocks.append(file.read(size, dtype, always_2d=True))
    samples = np.concatenate(blocks, dtype=np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        return samples if is_on_scale else np.multiply(samples, FULL_SCALE, out=samples)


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


def _damaged(reason: str, name: str | Path) -> InputError:
    problem = f"damaged, truncated or not audio ({reason.rstrip('.')})"
    return InputError(f"{problem}; convert it to WAV or FLAC", name)


def _other_content(data: bytes) -> str:
    """What is known to be beyond FFmpeg too, as a cause and a cure."""
    head = data[:HEAD_BYTES]
    if not data:
        return "there is no audio in it; make it again"
    if head.startswith(b"NIST_1A") and (coding := _SPHERE_PACKING.search(head, 0, 1024)):
        if coding[1] == b"pcm" and coding[2] == b"shorten":
            return ""
        problem = f"{coding[1].decode()} SPHERE compressed with {coding[2].decode()} cannot be read"
        return f"{problem}; {_SPH2PIPE}"
    if is_parameter_file(data):
        return "this holds HTK features, not audio; give it to pyhmm import-features"
    return not_audio(head)
