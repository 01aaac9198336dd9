"""The record of how a data directory's features were made: its conf/KIND.conf."""

import logging
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.features.htk_options import HtkCoding
from pyhmm.features.htk_settings import (
    codes_audio,
    config_lines,
    read_audio_config,
    read_kind,
    read_qualifiers,
)
from pyhmm.features.options import Extraction, FbankOptions, MfccOptions
from pyhmm.features.qualifiers import Qualifiers
from pyhmm.files import copy_file, write_lines
from pyhmm.formats.htk.config import format_setting, read_config
from pyhmm.formats.htk.kinds import ParameterKind
from pyhmm.formats.kaldi.options import format_options, read_options

log = logging.getLogger(__name__)

KINDS: dict[str, type[Extraction]] = {k.kind: k for k in (MfccOptions, FbankOptions, HtkCoding)}
_DERIVED = ("feats.scp", "cmvn.scp", "utt2num_frames", *(f"conf/{kind}.conf" for kind in KINDS))


def read_record(data: Path) -> Extraction | None:
    """How the features were extracted, if that is known."""
    path = _find(data)
    if path is None:
        return None
    if path.stem == HtkCoding.kind:
        config = read_config(path)
        return read_audio_config(config)[0] if codes_audio(config) else None
    try:
        return read_options(KINDS[path.stem], path)
    except InputError as error:  # Kaldi leaves the same record, and may know more options
        log.warning("the features cannot be checked against the model: %s", error)
        return None


def read_recorded_qualifiers(data: Path) -> Qualifiers | None:
    """For HTK features: from the kind that is stored to the kind that new models get."""
    path = _find(data)
    if path is None or path.stem != HtkCoding.kind:
        return None
    config = read_config(path)
    target = read_kind(config, "TARGETKIND", ParameterKind("USER"))
    source = target.static if codes_audio(config) else read_kind(config, "SOURCEKIND", target)
    return read_qualifiers(config, source, target)


def write_record(
    data: Path, extraction: Extraction | None, qualifiers: Qualifiers | None = None
) -> None:
    for kind in KINDS:
        (data / "conf" / f"{kind}.conf").unlink(missing_ok=True)
    htk_record = data / "conf" / f"{HtkCoding.kind}.conf"
    if isinstance(extraction, HtkCoding):
        plain = Qualifiers(extraction.static_kind, extraction.static_kind)
        write_lines(htk_record, config_lines(extraction, qualifiers or plain))
    elif extraction is not None:
        write_lines(data / "conf" / f"{extraction.kind}.conf", format_options(extraction))
    elif qualifiers is not None:
        stored = format_setting("SOURCEKIND", qualifiers.source_kind)
        write_lines(htk_record, [stored, *config_lines(None, qualifiers)])
    if extraction is not None:
        write_frame_shift(data, extraction.frame_shift / 1000)


def write_frame_shift(data: Path, seconds: float) -> None:
    write_lines(data / "frame_shift", [f"{seconds:g}"])


def retire_features(data: Path) -> None:
    """What describes the old features must not outlive them."""
    for name in _DERIVED:
        if (data / name).exists():
            copy_file(data / name, data / ".backup" / name)
            if not name.startswith("conf/"):  # which may be the config of this very run
                (data / name).unlink()


def _find(data: Path) -> Path | None:
    """With several files there, none can be trusted."""
    records = list((data / "conf").glob("*.conf"))
    return records[0] if len(records) == 1 and records[0].stem in KINDS else None
