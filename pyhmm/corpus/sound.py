"""One channel of audio in memory, to be mixed or made."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import soundfile

from pyhmm.arrays import Floats
from pyhmm.corpus.data_dir import DataDir, Segment
from pyhmm.errors import InputError
from pyhmm.files import require_file, write_bytes
from pyhmm.formats.audio import FULL_SCALE, read_audio, resample


@dataclass(frozen=True)
class Sound:
    samples: Floats  # between -1 and 1
    rate: int

    @classmethod
    def read(cls, source: str | Path, channel: int = 0) -> "Sound":
        audio = read_audio(source)
        return cls(audio.channel(channel) / FULL_SCALE, audio.rate)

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
    script = require_file(data.path / "wav.scp", "list the recordings in it")
    sources = data.table(script.name)
    read = lru_cache(maxsize=4)(Sound.read)  # a recording's segments mostly come together
    for key in data.utterances:
        segment = data.segments[key] if data.segments else Segment(key, 0, -1)
        if segment.recording not in sources:
            cure = "add it, or run utils/fix_data_dir.sh"
            raise InputError(f'"{segment.recording}" is not listed; {cure}', script)
        whole = read(sources[segment.recording], segment.channel or 0)
        end = None if segment.end == -1 else round(segment.end * whole.rate)
        samples = whole.samples[round(segment.start * whole.rate) : end]
        if data.segments and not len(samples):
            cause = f'"{key}" starts after the end of its recording'
            raise InputError(f"{cause}; correct the times", data.path / "segments")
        yield Sound(samples, whole.rate)
