"""How HTK codes audio into static features. The defaults are HTK's."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from pyhmm.errors import InputError
from pyhmm.features.options import MAX_FRAME_SAMPLES, Extraction
from pyhmm.formats.htk.config import format_setting
from pyhmm.formats.htk.kinds import ParameterKind
from pyhmm.formats.htk.parameters import TICKS

CODED_BASES = ("MFCC", "PLP", "FBANK", "MELSPEC")
STEREO_MODES = ("LEFT", "RIGHT")
TICKS_PER_MS = TICKS // 1000
_RATE_TOLERANCE = 0.01  # SOURCERATE is often rounded to whole ticks
_ALWAYS = {
    "ZMEANSOURCE": "zero_mean_source",
    "PREEMCOEF": "preemphasis",
    "USEHAMMING": "use_hamming",
    "DOUBLEFFT": "double_fft",
    "USEPOWER": "use_power",
    "NUMCHANS": "num_chans",
    "LOFREQ": "low_freq",
    "HIFREQ": "high_freq",
}
_CEPSTRA = {"NUMCEPS": "num_ceps", "CEPLIFTER": "lifter", "CEPSCALE": "cep_scale"}
_PLP = {"LPCORDER": "lpc_order", "COMPRESSFACT": "compression"}
_ENERGY = {
    "RAWENERGY": "raw_energy",
    "ENORMALISE": "normalise_energy",
    "ESCALE": "energy_scale",
    "SILFLOOR": "silence_floor",
}
WARPING = {"WARPFREQ": "vtln_warp", "WARPLCUTOFF": "warp_low", "WARPUCUTOFF": "warp_high"}


def fields_of(kind: ParameterKind) -> dict[str, str]:
    """The settings that shape such features, times and warping apart, and the field of each."""
    cepstra = _CEPSTRA if kind.base in ("MFCC", "PLP") else {}
    plp = _PLP if kind.base == "PLP" else {}
    return _ALWAYS | cepstra | plp | (_ENERGY if "E" in kind else {})


@dataclass(frozen=True)
class HtkCoding(Extraction):
    kind: ClassVar[str] = "htk"
    mixes_channels: ClassVar[bool] = True

    sample_frequency: float = 0.0  # 0 for that of the audio
    frame_length: float = 25.6
    dither: float = 0.0
    static_kind: str = "MFCC"
    zero_mean_source: bool = False
    preemphasis: float = 0.97
    use_hamming: bool = True
    double_fft: bool = False
    use_power: bool = False
    num_chans: int = 20
    low_freq: float = -1.0  # negative for no limit
    high_freq: float = -1.0
    warp_low: float = 0.0
    warp_high: float = 0.0
    num_ceps: int = 12
    lifter: int = 22
    cep_scale: float = 1.0
    lpc_order: int = 12
    compression: float = 0.33
    raw_energy: bool = True
    normalise_energy: bool = True
    energy_scale: float = 0.1
    silence_floor: float = 50.0

    def __post_init__(self) -> None:
        base = self.static.base
        shift = self.frame_shift
        if base not in CODED_BASES:
            raise InputError(f"{base} is not supported; choose from {', '.join(CODED_BASES)}")
        if "0" in self.static and not self.cepstral:
            raise InputError(f"{base} has no C0; remove _0 from TARGETKIND")
        _require(0.1 <= shift <= 1000, "TARGETRATE", "1000 to 10000000, in units of 100 ns")
        _require(shift <= self.frame_length <= 100 * shift, "WINDOWSIZE", "1 to 100 TARGETRATEs")
        _require(0 <= self.preemphasis <= 1, "PREEMCOEF", "0 to 1")
        _require(2 <= self.num_chans <= 1000, "NUMCHANS", "2 to 1000")
        band = self.high_freq > max(self.low_freq, 0) or max(self.low_freq, self.high_freq) < 0
        _require(band, "HIFREQ", "a frequency above LOFREQ")
        _require(0.5 <= self.vtln_warp <= 2, "WARPFREQ", "0.5 to 2")
        knees = self.vtln_warp == 1 or 0 < self.warp_low <= self.warp_high
        _require(knees, "WARPLCUTOFF or WARPUCUTOFF", "two rising frequencies inside the band")
        if self.cepstral:
            self._check_cepstra()
        if self.sample_frequency:
            self._check_rate()

    def _check_cepstra(self) -> None:
        plp = self.static.base == "PLP"
        limit, name = (self.lpc_order, "LPCORDER") if plp else (self.num_chans, "NUMCHANS")
        _require(not plp or 2 <= self.lpc_order <= self.num_chans, "LPCORDER", "2 to NUMCHANS")
        _require(2 <= self.num_ceps <= limit, "NUMCEPS", f"2 to {name}")
        _require(0 <= self.lifter <= 1000, "CEPLIFTER", "0 to 1000")
        _require(0 < self.compression < 1, "COMPRESSFACT", "a number between 0 and 1")

    def _check_rate(self) -> None:
        _require(1 <= self.sample_frequency <= 1e6, "SOURCERATE", "10 to 10000000")
        _require(self.window_shift >= 2, "TARGETRATE", "at least 2 samples")
        _require(self.window_size <= MAX_FRAME_SAMPLES, "WINDOWSIZE", "at most 65536 samples")
        nyquist = self.sample_frequency / 2
        _require(self.high_freq <= nyquist, "HIFREQ", f"at most {nyquist:g}")

    @property
    def static(self) -> ParameterKind:
        return ParameterKind.parse(self.static_kind)

    @property
    def cepstral(self) -> bool:
        return self.static.base in ("MFCC", "PLP")

    @property
    def dim(self) -> int:
        return (self.num_ceps if self.cepstral else self.num_chans) + len(self.static.qualifiers)

    @property
    def sample_period(self) -> float:
        """In ticks. A SOURCERATE comes back exactly, since frame sizes are rounded down."""
        period = TICKS / self.sample_frequency
        return round(period, 4) if math.isclose(period, round(period, 4)) else period

    def _samples(self, milliseconds: float) -> int:
        return int(_ticks(milliseconds) / self.sample_period)

    def at_rate(self, rate: int) -> "HtkCoding":
        """For audio of that sample rate, which SOURCERATE must agree with if it was given."""
        if not self.sample_frequency:
            return replace(self, sample_frequency=float(rate))
        if abs(rate / self.sample_frequency - 1) > _RATE_TOLERANCE:
            problem = f"the sample rate is {rate} Hz, not {self.sample_frequency:g}"
            raise InputError(f"{problem}; resample the audio, or correct SOURCERATE")
        return self

    def settings(self) -> dict[str, Any]:
        """What a config needs besides TARGETKIND."""
        rate = {"SOURCERATE": self.sample_period} if self.sample_frequency else {}
        times = {"TARGETRATE": _ticks(self.frame_shift), "WINDOWSIZE": _ticks(self.frame_length)}
        fields = fields_of(self.static) | (WARPING if self.warp_high else {})
        stereo = {"STEREOMODE": STEREO_MODES[self.channel]} if self.channel in (0, 1) else {}
        return rate | times | {name: getattr(self, f) for name, f in fields.items()} | stereo

    def difference(self, other: Extraction) -> tuple[str, str] | None:
        """C0 and energy may differ: the qualifiers pick the columns that a model needs."""
        if not isinstance(other, HtkCoding):
            return self.kind, other.kind
        if self.static.base != other.static.base:
            return self.static.base, other.static.base
        theirs = other.settings()
        for name, mine in self.settings().items():
            if theirs.get(name, mine) != mine and name not in (*WARPING, "STEREOMODE"):
                return format_setting(name, mine), format_setting(name, theirs[name])
        return None


def _ticks(milliseconds: float) -> float:
    return round(milliseconds * TICKS_PER_MS, 4)


def _require(condition: bool, name: str, allowed: str) -> None:
    if not condition:
        raise InputError(f"{name} is out of range; give {allowed}")
