"""A model's front end, from and to HTK's parameter kind and config."""

import logging

from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.htk_options import CODED_BASES, HtkCoding
from pyhmm.features.htk_settings import (
    codes_audio,
    config_lines,
    read_coding,
    read_kind,
    read_qualifiers,
)
from pyhmm.features.qualifiers import Qualifiers
from pyhmm.formats.htk.config import HtkConfig
from pyhmm.formats.htk.kinds import ParameterKind

log = logging.getLogger(__name__)


def front_end_from_htk(config: HtkConfig, parameter_kind: str, dim: int) -> FrontEnd:
    """The model's kind rules over TARGETKIND. Without coding parameters, extraction is unknown."""
    kind = ParameterKind.parse(parameter_kind).minus("CK")
    qualifiers = read_qualifiers(config, kind.static, kind)
    if kind.width(dim) is None:
        raise InputError(f"{kind} cannot have dimension {dim}; correct the model's kind")
    coding = _coding(config, kind)
    if coding is not None and kind.dim(coding.dim) != dim:
        name = "NUMCEPS" if coding.cepstral else "NUMCHANS"
        problem = f"this gives {kind} of dimension {kind.dim(coding.dim)} but the model has {dim}"
        raise config.error(name, f"{problem}; correct {name}")
    return FrontEnd.with_qualifiers(coding, qualifiers)


def front_end_to_htk(front_end: FrontEnd) -> tuple[str, list[str]]:
    """The parameter kind and config lines. What HTK cannot compute is USER, read from files."""
    qualifiers = front_end.qualifiers
    extraction = front_end.extraction
    coding = extraction if qualifiers and isinstance(extraction, HtkCoding) else None
    qualifiers = qualifiers or Qualifiers()
    return qualifiers.target_kind, config_lines(coding, qualifiers)


def _coding(config: HtkConfig, kind: ParameterKind) -> HtkCoding | None:
    if kind.base == "USER" or not codes_audio(config):
        return None
    if kind.base not in CODED_BASES:
        log.warning("%s cannot be computed here; use HCopy and pyhmm import-features", kind.base)
        return None
    if (named := read_kind(config, "TARGETKIND", kind)).base != kind.base:
        log.warning("%s is for %s, but is used for the model's %s", config.path, named, kind)
    return read_coding(config, kind)
