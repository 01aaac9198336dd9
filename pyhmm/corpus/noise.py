"""Mixing noise into speech at a given signal-to-noise ratio."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import quote

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.corpus.sound import Sound
from pyhmm.corpus.utterance import Utterance
from pyhmm.errors import InputError
from pyhmm.parallel import progress, thread_map

_CLIP_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3", ".sph")
_HIGHEST_PEAK = 0.999


@dataclass(frozen=True, eq=False)
class Noise:
    """A track that is played in a loop."""

    name: str
    track: Sound
    _by_rate: dict[int, Floats] = field(default_factory=dict)

    def stretch(self, start: int, length: int, rate: int) -> Floats:
        if rate not in self._by_rate:
            self._by_rate[rate] = self.track.at_rate(rate)
        track = self._by_rate[rate]
        first = start * rate // self.track.rate
        stretch = np.take(track, first + np.arange(length), mode="wrap")
        if length and not stretch.any():  # clips are often padded with digital silence
            first += int(np.argmax(np.roll(track, -first) != 0))
            stretch = np.take(track, first + np.arange(length), mode="wrap")
        return stretch


@dataclass(frozen=True)
class Condition:
    noise: Noise | None
    snr: float  # in dB

    def rename(self, utterance: Utterance) -> Utterance:
        """A speaker in each condition becomes a new speaker, so that CMVN keeps them apart."""
        name = self.noise.name if self.noise else "clean"
        speaker = f"{utterance.speaker}_{name}" + (f"{self.snr:02g}" if self.noise else "")
        key = f"{speaker}-{utterance.id.removeprefix(f'{utterance.speaker}-')}"
        tags = {**utterance.tags, "noise": name, "snr": f"{self.snr:g}"}
        return replace(utterance, id=key, speaker=speaker, tags=tags)


CLEAN = Condition(None, np.inf)
Plan = Sequence[tuple[Utterance, Sequence[Condition]]]  # the copies to make of each utterance


def rotating_plan(
    utterances: Sequence[Utterance], noises: Sequence[Noise], snrs: Sequence[float], clean: bool
) -> Plan:
    """A copy in each noise, at an SNR that moves on with each speaker and each noise."""
    first = {speaker: n for n, speaker in enumerate(sorted({u.speaker for u in utterances}))}

    def conditions(turn: int) -> list[Condition]:
        noisy = [Condition(noise, snrs[n % len(snrs)]) for n, noise in enumerate(noises, turn)]
        return [CLEAN, *noisy] if clean else noisy

    return [(u, conditions(first[u.speaker])) for u in utterances]


def drawn_plan(
    utterances: Sequence[Utterance],
    noises: Sequence[Noise],
    snrs: Sequence[float],
    random: np.random.Generator,
) -> Plan:
    """A clean copy, and as many noisy ones as there are noises, each in a condition of its own."""
    noisy = [Condition(noise, snr) for noise in noises for snr in snrs]

    def draw() -> list[Condition]:
        return [noisy[n] for n in random.choice(len(noisy), len(noises), replace=False)]

    return [(u, [CLEAN, *draw()]) for u in utterances]


def full_plan(
    utterances: Sequence[Utterance], noises: Sequence[Noise], snrs: Sequence[float], clean: bool
) -> Plan:
    """A copy in each noise at each SNR."""
    noisy = [Condition(noise, snr) for noise in noises for snr in snrs]
    return [(u, [CLEAN, *noisy] if clean else noisy) for u in utterances]


def add_noise(
    plan: Plan, speech: Iterable[Sound], folder: Path, random: np.random.Generator, jobs: int
) -> list[Utterance]:
    """Write the copies into `folder`. `speech` gives the sound of each utterance of the plan."""

    def tasks() -> Iterator[tuple[Utterance, Sound, Condition, int]]:
        for (utterance, conditions), sound in zip(plan, speech, strict=True):
            for condition in conditions:
                noise = condition.noise
                start = int(random.integers(len(noise.track.samples))) if noise else 0
                yield condition.rename(utterance), sound, condition, start

    def write(task: tuple[Utterance, Sound, Condition, int]) -> Utterance:
        utterance, sound, condition, start = task
        samples = sound.samples
        if condition.noise:
            noise = condition.noise.stretch(start, len(samples), sound.rate)
            samples = mix(samples, noise, condition.snr)
        elif utterance.wav:
            return utterance
        wav = folder / f"{quote(utterance.id, safe='')}.wav"
        Sound(samples, sound.rate).write(wav)
        return replace(utterance, wav=wav)

    total = sum(len(conditions) for _, conditions in plan)
    return list(progress(thread_map(write, tasks(), jobs), "adding noise", total))


def mix(speech: Floats, noise: Floats, snr: float) -> Floats:
    """Powers are those of the whole utterance. A sum that would clip is scaled down."""
    mixed = speech + unit_power(noise) * (_rms(speech) * 10 ** (-snr / 20))
    return mixed / max(1.0, float(np.abs(mixed).max(initial=0)) / _HIGHEST_PEAK)


def unit_power(samples: Floats) -> Floats:
    return samples / (_rms(samples) or 1.0)


def _rms(samples: Floats) -> float:
    return float(np.sqrt(np.square(samples, dtype=np.float64).sum() / max(1, len(samples))))


def list_clips(folder: Path) -> list[Path]:
    files = sorted(folder.glob("[!.]*"))
    return [file for file in files if file.suffix.lower() in _CLIP_SUFFIXES]


def read_noises(folder: Path, rate: int) -> list[Noise]:
    """One noise from each subfolder of clips."""
    folders = [path for path in sorted(folder.glob("[!.]*")) if list_clips(path)]
    if not folders:
        raise InputError("no noise found; make a subfolder of audio clips for each noise", folder)
    return [join_clips("_".join(path.name.split()), list_clips(path), rate) for path in folders]


def join_clips(name: str, clips: Sequence[Path], rate: int) -> Noise:
    """The clips end to end, each at the same power."""
    pieces = [unit_power(Sound.read(clip).at_rate(rate)) for clip in clips]
    for clip, piece in zip(clips, pieces, strict=True):
        if not piece.any():
            raise InputError("this noise clip is silent; remove it", clip)
    return Noise(name, Sound(np.concatenate(pieces), rate))


def babble(speech: Sound, talkers: int, seconds: int, random: np.random.Generator) -> Noise:
    """The sum of several stretches of a long run of speech."""
    length = min(seconds * speech.rate, len(speech.samples) // 2)
    starts = random.integers(0, len(speech.samples) - length, talkers)
    track = np.sum([speech.samples[start : start + length] for start in starts], axis=0)
    return Noise("babble", Sound(track, speech.rate))
