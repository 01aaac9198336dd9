"""The sound of M4A, MP4, WebM and other containers, decoded by FFmpeg through PyAV."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NoReturn

import av
import numpy as np
from av.container import InputContainer

from pyhmm.arrays import Floats
from pyhmm.errors import InputError

log = logging.getLogger(__name__)

# Only formats that hold their own sound: a playlist could name any file or address.
_DEMUXERS = (
    *("mov", "matroska", "asf", "avi", "flv", "mpeg", "mpegts", "mxf", "ogg", "rm", "caf", "wav"),
    *("aac", "ac3", "eac3", "amr", "ape", "dss", "nistsphere", "shn", "tta", "wv"),
)
_OPTIONS = {"format_whitelist": ",".join(_DEMUXERS), "protocol_whitelist": "none"}
_JITTER = 0.1  # seconds by which a recorder's time stamps wander without any sound being lost
_MOST_SILENCE = 3600  # seconds; time stamps are not trusted with the size of an allocation


def decode_media(stream: IO[bytes], name: str | Path) -> tuple[Floats, int]:
    """(N, channels) samples from -1 to 1, and their rate. Times are those that a player shows."""
    with _opened(stream, name) as container:
        track = _sound_track(container, name)
        if (count := len(container.streams.audio)) > 1:
            number = container.streams.audio.index(track) + 1
            log.warning("%s has %d audio tracks; only track %d is used", name, count, number)
        tick = float(track.time_base or 0)
        lead = max(0, (track.start_time or 0) * tick - _start_of(container))
        blocks, rate = _timed_blocks(container.decode(track), lead, name)
        if "mov" in container.format.name and track.duration:
            end = lead + track.duration * tick
            padding = sum(map(len, blocks)) - round(end * rate)  # that fills the last frame
            if 0 < padding < len(blocks[-1]):
                blocks[-1] = blocks[-1][:-padding]
    return np.concatenate(blocks), rate


def media_rate(stream: IO[bytes], name: str | Path) -> int:
    """From the first frame, since the header of HE-AAC gives half the rate."""
    with _opened(stream, name) as container:
        for frame in container.decode(_sound_track(container, name)):
            return frame.rate
    raise _empty(name)


@contextmanager
def _opened(stream: IO[bytes], name: str | Path) -> Iterator[InputContainer]:
    stream.seek(0)
    try:
        with av.open(
            stream, "r", container_options=_OPTIONS, metadata_errors="replace", io_open=_refuse
        ) as container:
            yield container
    except av.error.DecoderNotFoundError:
        problem = "its sound is encrypted, or in a coding that FFmpeg lacks"
        raise InputError(f"{problem}; convert it to WAV or FLAC", name) from None
    except (av.FFmpegError, OSError, ValueError, OverflowError):
        problem = "damaged, truncated or not audio"
        raise InputError(f"{problem}; copy it again, or convert it to WAV or FLAC", name) from None


def _refuse(url: str, flags: int, options: dict[str, str]) -> NoReturn:
    raise PermissionError(url)


def _start_of(container: InputContainer) -> float:
    """In seconds. An encoder's delay comes before 0, and is not heard."""
    return max(container.start_time or 0, 0) / av.time_base


def _sound_track(container: InputContainer, name: str | Path) -> av.AudioStream:
    """The one that a player would choose."""
    tracks = container.streams.audio
    if not tracks:
        raise InputError("it has no audio track; export it again with its sound", name)
    preferred = (track for track in tracks if track.disposition & av.stream.Disposition.default)
    return next(preferred, tracks[0])


def _timed_blocks(
    frames: Iterator[av.AudioFrame], lead: float, name: str | Path
) -> tuple[list[Floats], int]:
    """With silence for the `lead` seconds of picture before the sound, and where it drops out."""
    blocks: list[Floats] = []
    rate = length = silence = 0
    first_time = 0.0
    for frame in frames:
        samples = _samples(frame)
        if blocks and (frame.rate != rate or samples.shape[1] != blocks[0].shape[1]):
            problem = f"its sample rate or channels change at {length / rate:.1f} s"
            raise InputError(f"{problem}; convert it to WAV or FLAC", name)
        if not blocks:
            rate = frame.rate
            first_time = frame.time or 0.0
        elapsed = 0 if frame.time is None else frame.time - first_time
        gap = round((lead + elapsed) * rate) - length
        if gap > (_JITTER * rate if blocks else 0):
            silence += gap
            if silence > _MOST_SILENCE * rate:
                problem = "its time stamps leave over an hour without sound"
                raise InputError(f"{problem}; convert it to WAV or FLAC", name)
            blocks.append(np.zeros((gap, samples.shape[1]), np.float32))
            length += gap
        blocks.append(samples)
        length += len(samples)
    if not blocks:
        raise _empty(name)
    return blocks, rate


def _samples(frame: av.AudioFrame) -> Floats:
    stored = frame.to_ndarray()
    stored = stored.T if frame.format.is_planar else stored.reshape(frame.samples, -1)
    samples = stored.astype(np.float32, order="C")
    if stored.dtype.kind != "f":
        samples /= np.float32(1 << (frame.format.bits - 1))
    return samples - 1 if stored.dtype.kind == "u" else samples


def _empty(name: str | Path) -> InputError:
    return InputError("its audio track is empty; export it again with its sound", name)
