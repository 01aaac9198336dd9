"""The description of a model's features that is stored with it."""

import logging
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.options import Extraction
from pyhmm.features.qualifiers import Qualifiers
from pyhmm.features.records import KINDS, read_record, read_recorded_qualifiers
from pyhmm.features.transforms import Cmvn, Deltas, Splice, apply_transform, cmvn_stats
from pyhmm.files import write_lines
from pyhmm.formats.kaldi.matrix import read_matrix_file, write_matrix_file
from pyhmm.formats.kaldi.options import format_options, parse_options, read_options

log = logging.getLogger(__name__)

Options = TypeVar("Options")
Context = Deltas | Splice | Qualifiers
_CONTEXTS: dict[str, type[Context]] = {kind.kind: kind for kind in (Deltas, Splice, Qualifiers)}
_NO_CMVN = Cmvn(norm_means=False)


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """Extraction, then CMVN, then deltas, splicing or HTK's qualifiers, then a transform."""

    extraction: Extraction | None = None  # None where it is not known
    cmvn: Cmvn = field(default_factory=Cmvn)
    context: Context = field(default_factory=Deltas)
    transform: Floats | None = None  # (D', D), or (D', D + 1) if affine
    assumed: tuple[str, ...] = ()  # Kaldi's files that were absent, so that its defaults stand

    def __post_init__(self) -> None:
        if self.transform is not None:
            matrix = np.asarray(self.transform, np.float32)
            if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
                raise InputError("the feature transform is empty or holds NaN; estimate it again")
            object.__setattr__(self, "transform", matrix)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FrontEnd) or self.header() != other.header():
            return False
        if self.transform is None or other.transform is None:
            return self.transform is other.transform
        return np.array_equal(self.transform, other.transform)

    def difference(self, other: "FrontEnd") -> tuple[str, str] | None:
        """The first setting that differs, as this one has it and as the other does."""
        if (
            self.extraction
            and other.extraction
            and (found := self.extraction.difference(other.extraction))
        ):
            return found
        for mine, theirs in ((self.cmvn, other.cmvn), (self.context, other.context)):
            if mine != theirs:
                return _described(mine), _described(theirs)
        if replace(self, extraction=other.extraction) == other:
            return None
        if self.transform is not None and other.transform is not None:
            return "one feature transform", "another"
        return ("none", "a transform") if self.transform is None else ("a transform", "none")

    @classmethod
    def for_data(cls, data: DataDir, cmvn_opts: str = "", delta_opts: str = "") -> "FrontEnd":
        """The front end of a new model. The strings are options of apply-cmvn and add-deltas."""
        extraction = read_record(data.path)
        qualifiers = read_recorded_qualifiers(data.path)
        if qualifiers is None:
            cmvn = parse_options(Cmvn, cmvn_opts)
            deltas = parse_options(Deltas, delta_opts)
            return cls(extraction, cmvn, deltas)
        if cmvn_opts.strip() or delta_opts.strip():
            problem = "--cmvn-opts, --norm-vars and --delta-opts do not apply to HTK features"
            raise InputError(f"{problem}; set the qualifiers of TARGETKIND instead", data.path)
        return cls.with_qualifiers(extraction, qualifiers.from_kind(qualifiers.target.static))

    @classmethod
    def spliced(cls, data: DataDir, cmvn_opts: str = "", splice_opts: str = "") -> "FrontEnd":
        """The strings are options of apply-cmvn and splice-feats."""
        cmvn = parse_options(Cmvn, cmvn_opts)
        splice = parse_options(Splice, splice_opts)
        return cls(read_record(data.path), cmvn, splice)

    @classmethod
    def with_qualifiers(cls, extraction: Extraction | None, qualifiers: Qualifiers) -> "FrontEnd":
        return cls(extraction, _NO_CMVN, qualifiers)

    @property
    def qualifiers(self) -> Qualifiers | None:
        """HTK's qualifiers, if they are all that follows extraction."""
        alone = not self.cmvn.norm_means and self.transform is None
        return self.context if alone and isinstance(self.context, Qualifiers) else None

    @property
    def suits_kaldi(self) -> bool:
        """Kaldi's scripts take deltas alone, or splicing with a transform."""
        return isinstance(self.context, Deltas if self.transform is None else Splice)

    def fitted_to(self, data: DataDir) -> "FrontEnd":
        """For HTK features that are stored with more than the static block, such as deltas."""
        if not isinstance(self.context, Qualifiers):
            return self
        if (stored := read_recorded_qualifiers(data.path)) is None:
            if self.context.target.base != "USER" and (found := read_record(data.path)):
                note = "%s holds Kaldi's %s, but the model is for HTK's %s"
                log.warning(note, data.path, found.kind, self.context.target)
            return self
        try:
            return replace(self, context=self.context.from_kind(stored.source))
        except InputError as error:
            raise InputError(str(error), data.path) from None

    @classmethod
    def from_kaldi_dir(cls, folder: Path) -> "FrontEnd":
        """As in Kaldi's scripts, final.mat means splicing, and its absence means deltas."""
        cmvn = _optional(Cmvn, folder / "cmvn_opts")

        def absent(*names: str) -> tuple[str, ...]:
            return tuple(name for name in names if not (folder / name).exists())

        if not (folder / "final.mat").exists():
            deltas = _optional(Deltas, folder / "delta_opts")
            if not absent("delta_opts"):
                return cls(None, cmvn, deltas)
            assumed = absent("final.mat", "splice_opts", "delta_opts")
            return cls(None, cmvn, deltas, assumed=assumed)
        splice = _optional(Splice, folder / "splice_opts")
        matrix = read_matrix_file(folder / "final.mat")
        return cls(None, cmvn, splice, matrix, assumed=absent("splice_opts"))

    def cure_for_dimension(self, otherwise: str) -> str:
        """For features that do not fit the model, which may have been copied without some files."""
        if not self.assumed:
            return otherwise
        files = ", ".join(self.assumed)
        return f"the model came without {files}: copy any that its training left, or {otherwise}"

    def write_kaldi_files(self, folder: Path) -> None:
        """Where Kaldi's scripts cannot do the same, they get the identity, for final features."""
        if not self.suits_kaldi:
            FrontEnd(None, _NO_CMVN, Deltas(delta_order=0)).write_kaldi_files(folder)
            return
        spliced = isinstance(self.context, Splice)
        write_lines(folder / "cmvn_opts", [" ".join(format_options(self.cmvn))])
        options = [" ".join(format_options(self.context))]
        write_lines(folder / ("splice_opts" if spliced else "delta_opts"), options)
        for stale in ["delta_opts"] if spliced else ["splice_opts", "final.mat"]:
            (folder / stale).unlink(missing_ok=True)
        if self.transform is not None:
            write_matrix_file(folder / "final.mat", self.transform)

    def header(self) -> dict[str, Any]:
        """Everything but the transform, as JSON can hold it."""
        extraction = self.extraction and {"kind": self.extraction.kind, **asdict(self.extraction)}
        context = {"kind": self.context.kind, **asdict(self.context)}
        return {"extraction": extraction, "cmvn": asdict(self.cmvn), "context": context}

    @classmethod
    def from_header(cls, header: dict[str, Any], transform: Floats | None = None) -> "FrontEnd":
        try:
            known = header["extraction"]
            extraction = None if known is None else _restore(KINDS[known["kind"]], known)
            context = _restore(_CONTEXTS[header["context"]["kind"]], header["context"])
            return cls(extraction, _restore(Cmvn, header["cmvn"]), context, transform)
        except (KeyError, TypeError, AttributeError) as error:
            problem = f"the model's front end is damaged or of a newer kind ({error})"
            raise InputError(f"{problem}; upgrade pyhmm or train it again") from None

    def output_dim(self, base_dim: int) -> int | None:
        """None if the qualifiers or the transform do not fit such features."""
        dim = self.context.output_dim(base_dim)
        if dim is None or self.transform is None:
            return dim
        return len(self.transform) if self.transform.shape[1] in (dim, dim + 1) else None

    def apply(self, base: Floats, stats: Floats | None = None) -> Floats:
        """At least one frame of base features to final ones; by their own CMVN without `stats`."""
        features = np.asarray(base, np.float32)
        if self.cmvn.norm_means:
            features = self.cmvn.apply(features, cmvn_stats(features) if stats is None else stats)
        features = self.context.apply(features)
        return features if self.transform is None else apply_transform(features, self.transform)


def _described(step: Cmvn | Context) -> str:
    return " ".join(
        f"--{name.replace('_', '-')}={str(value).lower()}" for name, value in asdict(step).items()
    )


def _optional(kind: type[Options], path: Path) -> Options:
    return read_options(kind, path) if path.exists() else kind()


def _restore(kind: type[Options], fields: dict[str, Any]) -> Options:
    """Through the option parser, which checks each value's type."""
    words = (f"--{name}={value}" for name, value in fields.items() if name != "kind")
    return parse_options(kind, " ".join(words))
