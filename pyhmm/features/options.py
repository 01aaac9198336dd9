"""How base features are extracted. Fields have the names and defaults of Kaldi's options."""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.options import format_option

WINDOWS = ("povey", "hamming", "hanning", "sine", "blackman", "rectangular")
MAX_FRAME_SAMPLES = 1 << 16
_MAX_MEL_BINS = 1024
# These choose or perturb the audio: features that differ only in them suit the same model.
_INCIDENTAL = frozenset(
    {"dither", "allow_downsample", "allow_upsample", "channel", "min_duration", "vtln_warp"}
    | {"max_feature_vectors"}
)


@dataclass(frozen=True)
class Extraction:
    """What every kind of extraction has. Times are in milliseconds, but for `min_duration`."""

    kind: ClassVar[str]
    mixes_channels: ClassVar[bool] = False  # if none is chosen; or else it takes the first

    sample_frequency: float = 16000.0
    frame_length: float = 25.0
    frame_shift: float = 10.0
    dither: float = 1.0
    allow_downsample: bool = False
    allow_upsample: bool = False
    channel: int = -1
    min_duration: float = 0.0
    vtln_warp: float = 1.0

    def __post_init__(self) -> None:
        _require(1 <= self.sample_frequency <= 1e6, "--sample-frequency", "1 to 1000000")
        for name, samples in (("length", self.frame_length), ("shift", self.frame_shift)):
            samples *= self.sample_frequency / 1000
            _require(2 <= samples <= MAX_FRAME_SAMPLES, f"--frame-{name}", "2 to 65536 samples")
        _require(self.channel >= -1, "--channel", "a channel from 0, or -1")
        _require(0 <= self.dither <= 32768, "--dither", "0 to 32768")

    @property
    def window_size(self) -> int:
        return self._samples(self.frame_length)

    @property
    def window_shift(self) -> int:
        return self._samples(self.frame_shift)

    def _samples(self, milliseconds: float) -> int:
        return int(self.sample_frequency * 0.001 * float(np.float32(milliseconds)))

    def difference(self, other: "Extraction") -> tuple[str, str] | None:
        """The first setting that makes the two unfit for one model, as each of them has it."""
        if self.kind != other.kind:
            return self.kind, other.kind
        for field in dataclasses.fields(self):
            mine = getattr(self, field.name)
            theirs = getattr(other, field.name)
            if mine != theirs and field.name not in _INCIDENTAL:
                return format_option(field.name, mine), format_option(field.name, theirs)
        return None


@dataclass(frozen=True)
class MelOptions(Extraction):
    """What Kaldi's MFCC and filterbank have in common."""

    preemphasis_coefficient: float = 0.97
    remove_dc_offset: bool = True
    window_type: str = "povey"
    blackman_coeff: float = 0.42
    round_to_power_of_two: bool = True
    snip_edges: bool = True
    max_feature_vectors: int = -1  # Kaldi, too, uses it only when decoding online
    num_mel_bins: int = 23
    low_freq: float = 20.0
    high_freq: float = 0.0
    vtln_low: float = 100.0
    vtln_high: float = -500.0
    use_energy: bool = False
    energy_floor: float = 0.0
    raw_energy: bool = True
    htk_compat: bool = False
    subtract_mean: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(self.window_type in WINDOWS, "--window-type", " or ".join(WINDOWS))
        _require(0 <= self.preemphasis_coefficient <= 1, "--preemphasis-coefficient", "0 to 1")
        _require(3 <= self.num_mel_bins <= _MAX_MEL_BINS, "--num-mel-bins", "3 to 1024")
        nyquist = self.sample_frequency / 2
        band = f"a band between 0 and {nyquist:g} Hz"
        _require(0 <= self.low_freq < self.top_freq <= nyquist, "--low-freq or --high-freq", band)

    @property
    def top_freq(self) -> float:
        return self.high_freq + (self.sample_frequency / 2 if self.high_freq <= 0 else 0)

    @property
    def fft_size(self) -> int:
        size = self.window_size
        return 1 << (size - 1).bit_length() if self.round_to_power_of_two else size


@dataclass(frozen=True)
class MfccOptions(MelOptions):
    kind: ClassVar[str] = "mfcc"

    use_energy: bool = True
    num_ceps: int = 13
    cepstral_lifter: float = 22.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(1 <= self.num_ceps <= self.num_mel_bins, "--num-ceps", "1 to --num-mel-bins")


@dataclass(frozen=True)
class FbankOptions(MelOptions):
    kind: ClassVar[str] = "fbank"

    use_log_fbank: bool = True
    use_power: bool = True


def _require(condition: bool, option: str, allowed: str) -> None:
    if not condition:
        raise InputError(f"{option} is out of range; give {allowed}")
