"""The settings of an HTK config that describe features, to and from our records."""

from typing import Any

from pyhmm.errors import InputError
from pyhmm.features.htk_options import STEREO_MODES, TICKS_PER_MS, WARPING, HtkCoding, fields_of
from pyhmm.features.qualifiers import WINDOWS, Qualifiers
from pyhmm.formats.htk.config import HtkConfig, format_setting
from pyhmm.formats.htk.kinds import ParameterKind
from pyhmm.formats.htk.parameters import TICKS

_MODULES = ("HPARM", "HWAVE")
_REFUSED_FLAGS = ("V1COMPAT", "HIGHDIFF", "USESILDET")
_REFUSED_FILES = ("CMEANDIR", "VARSCALEDIR", "VARSCALEFN", "MATTRANFN", "SIDEXFORMMASK", "VQTABLE")


def read_kind(config: HtkConfig, name: str, default: ParameterKind) -> ParameterKind:
    """The base ANON stands for that of `default`."""
    config = config.for_modules(*_MODULES)
    try:
        kind = ParameterKind.parse(config.string(name, "ANON")).minus("CK")
    except InputError as error:
        raise config.error(name, str(error)) from None
    return default.plus("".join(kind.qualifiers)) if kind.base == "ANON" else kind


def codes_audio(config: HtkConfig) -> bool:
    """HTK has a default for every coding parameter but the frame rate."""
    source = read_kind(config, "SOURCEKIND", ParameterKind("WAVEFORM"))
    return source.base == "WAVEFORM" and "TARGETRATE" in config.for_modules(*_MODULES)


def read_coding(config: HtkConfig, target: ParameterKind) -> HtkCoding:
    config = config.for_modules(*_MODULES)
    if config.number("ADDDITHER", 0):
        raise config.error("ADDDITHER", "ADDDITHER is not supported; remove it")
    if target.qualifiers >= {"E", "0", "D"}:
        raise config.error("TARGETKIND", "HTK takes no deltas of both _E and _0; remove one")
    stereo = config.string("STEREOMODE").upper()
    period = config.number("SOURCERATE", 0)
    if stereo not in ("", *STEREO_MODES):
        raise config.error("STEREOMODE", f'STEREOMODE is "{stereo[:40]}"; give LEFT or RIGHT')
    window = config.number("WINDOWSIZE", HtkCoding.frame_length * TICKS_PER_MS)
    return _build(
        HtkCoding,
        config,
        fields_of(target) | WARPING,
        static_kind=str(target.static),
        sample_frequency=round(TICKS / period, 6) if period else 0.0,
        frame_length=window / TICKS_PER_MS,
        frame_shift=config.number("TARGETRATE", 0) / TICKS_PER_MS,
        channel=STEREO_MODES.index(stereo) if stereo else -1,
    )


def read_qualifiers(config: HtkConfig, source: ParameterKind, target: ParameterKind) -> Qualifiers:
    config = config.for_modules(*_MODULES)
    for name in (*_REFUSED_FLAGS, *_REFUSED_FILES):
        if config.boolean(name, False) if name in _REFUSED_FLAGS else name in config:
            cure = "apply it with HCopy, and bring the files in with pyhmm import-features"
            raise config.error(name, f"{name} is not supported; {cure}")
    fields = WINDOWS | {"SIMPLEDIFFS": "simple_diffs"}
    return _build(Qualifiers, config, fields, source_kind=str(source), target_kind=str(target))


def read_audio_config(config: HtkConfig) -> tuple[HtkCoding, Qualifiers]:
    """A config that must say how to code audio."""
    target = read_kind(config, "TARGETKIND", ParameterKind("ANON"))
    if target.base == "ANON" or not codes_audio(config):
        cure = "set TARGETKIND and TARGETRATE, and no SOURCEKIND but WAVEFORM"
        raise InputError(f"the config does not say how to code audio; {cure}", config.path)
    return read_coding(config, target), read_qualifiers(config, target.static, target)


def config_lines(coding: HtkCoding | None, qualifiers: Qualifiers) -> list[str]:
    """For HTK's programs to read WAV files, or parameter files if the coding is not known."""
    settings: dict[str, Any] = {"TARGETKIND": qualifiers.target_kind}
    if coding is not None:
        settings = {"SOURCEFORMAT": "WAV"} | settings | coding.settings()
    for name, field in list(WINDOWS.items())[: qualifiers.target.blocks - 1]:
        settings[name] = getattr(qualifiers, field)
    if qualifiers.simple_diffs:
        settings["SIMPLEDIFFS"] = True
    return [format_setting(name, value) for name, value in settings.items()]


def _build(record: Any, config: HtkConfig, fields: dict[str, str], **values: Any) -> Any:
    readers: dict[type, Any] = {bool: config.boolean, int: config.integer, float: config.number}
    for name, field in fields.items():
        default = getattr(record, field)
        values[field] = readers[type(default)](name, default)
    try:
        return record(**values)
    except InputError as error:  # its message starts with the setting at fault, or with the kind
        culprit = str(error).split()[0]
        raise config.error(culprit if culprit in config else "TARGETKIND", str(error)) from None
