"""One channel of audio in memory, to be mixed or made."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import soundfile

from pyhmm.arrays import Floats
from pyhmm.corpus.channels import audio_channels
from pyhmm.corpus.data_dir import DataDir, Segment
from pyhmm.corpus.wav_scp import WavScp
from pyhmm.errors import InputError
from pyhmm.files import write_bytes
from pyhmm.formats.audio import FULL_SCALE, read_audio, resample


@dataclass(frozen=True)
class Sound:
    samples: Floats  # between -1 and 1
    rate: int

    @classmethod
    def read(cls, source: str | Path) -> "Sound":
        audio = read_audio(source)
        return cls(audio.channel(0) / FULL_SCALE, audio.rate)

    def at_rate(self, rate: int) -> Floats:
        return resample(self.samples, self.rate, rate)

    def write(self, path: Path) -> None:
        """As a 16-bit WAV file."""
        samples = np.rint(self.samples * FULL_SCALE).clip(-FULL_SCALE, FULL_SCALE - 1)
        wav = io.BytesIO()
        soundfile.write(wav, samples.astype(np.int16), self.rate, "PCM_16", format="WAV")
        write_bytes(path, wav.getvalue())


def read_speech(data: DataDir) -> Iterator[Sound]:
    """The sound of each utterance in turn."""
    script = WavScp(data.path)
    channels = audio_channels(data)

    @lru_cache(maxsize=4)  # a recording's segments mostly come together
    def read(recording: str, channel: int | None) -> Sound:
        audio = script.read(recording)
        if channel is None:
            channel = channels.get(recording, 0) if audio.samples.shape[1] > 1 else 0
        with script.blaming(recording):
            return Sound(audio.channel(channel) / FULL_SCALE, audio.rate)

    for key in data.utterances:
        segment = data.segments[key] if data.segments else Segment(key, 0, -1)
        whole = read(segment.recording, segment.channel)
        end = None if segment.end == -1 else round(segment.end * whole.rate)
        samples = whole.samples[round(segment.start * whole.rate) : end]
        if data.segments and not len(samples):
            cause = f'"{key}" starts after the end of its recording'
            raise InputError(f"{cause}; correct the times", data.path / "segments")
        yield Sound(samples, whole.rate)
